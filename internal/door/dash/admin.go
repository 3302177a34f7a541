package dash

import (
	"cmp"
	"strings"

	"irondoor/internal/door/page"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
	"irondoor/internal/store"
)

const playersPath = "/dash/admin/players"

func (d *Dash) addAdmin() {
	admin := func(route string, handler func(page.Visit) error) {
		d.Private(route, func(v page.Visit) error {
			if err := d.Actor(v).RequireAdmin(); err != nil {
				return err
			}
			return handler(v)
		})
	}
	aboutPlayer := func(route string, handler func(page.Visit, identity.UUID) error) {
		admin(route, func(v page.Visit) error {
			id, ok := identity.ParseUUID(v.PathValue("uuid"))
			if !ok {
				return identity.Errorf(identity.NotFound, "not_found", "That is not a player's UUID.")
			}
			return handler(v, id)
		})
	}
	d.addAdminLink()
	admin("GET /dash/admin", d.overview)
	admin("GET /dash/admin/players", d.playersPage)
	admin("GET /dash/admin/services", func(v page.Visit) error {
		services, next, err := d.DB.ManagedServices(v.Context(), d.Actor(v), listPage(v))
		return showRows(d, v, "all-services", "All services", services, next, err)
	})
	admin("GET /dash/admin/audit", func(v page.Visit) error {
		entries, next, err := d.DB.AuditLog(v.Context(), listPage(v))
		return showRows(d, v, "audit", "Audit log", entries, next, err)
	})

	aboutPlayer("GET /dash/admin/players/{uuid}", d.playerPage)
	aboutPlayer("POST /dash/admin/players/{uuid}/ban", func(v page.Visit, id identity.UUID) error {
		return d.after(v, d.Accounts.Ban(v.Context(), d.Actor(v), id, v.Form.Get("reason")), playerPath(id), "banned")
	})
	aboutPlayer("POST /dash/admin/players/{uuid}/unban", func(v page.Visit, id identity.UUID) error {
		_, err := d.Accounts.Unban(v.Context(), d.Actor(v), id)
		return d.after(v, err, playerPath(id), "unbanned")
	})
	aboutPlayer("POST /dash/admin/players/{uuid}/signout", func(v page.Visit, id identity.UUID) error {
		_, err := d.Accounts.SignOut(v.Context(), d.Actor(v), id)
		return d.after(v, err, playerPath(id), "kicked")
	})

	admin("POST /dash/services/{slug}/verification", func(v page.Visit) error {
		_, err := d.Registry.Verify(v.Context(), d.Actor(v), slugOf(v), identity.Level(v.Form.Get("verificationLevel")))
		return d.after(v, err, servicePath(v), "saved")
	})
	admin("POST /dash/services/{slug}/disabled", func(v page.Visit) error {
		_, err := d.Registry.Update(v.Context(), d.Actor(v), slugOf(v), registry.Draft{Disabled: new(v.Form.Get("disabled") == "true")})
		return d.after(v, err, servicePath(v), "saved")
	})
}

func playerPath(id identity.UUID) string { return playersPath + "/" + string(id) }

type rowsView[T any] struct {
	Rows  []T
	Query string
	Pager pager
}

func showRows[T any](d *Dash, v page.Visit, template, title string, rows []T, next string, err error) error {
	if err != nil {
		return err
	}
	return page.Show(d.Kit, v, page.Frame{Template: template, Title: title, Section: "admin"}, rowsView[T]{rows, v.URL.Query().Get("q"), pagerFor(v, next)})
}

func (d *Dash) playersPage(v page.Visit) error {
	query := strings.TrimSpace(v.URL.Query().Get("q"))
	if id, isUUID := identity.ParseUUID(query); isUUID { // also one that has never signed in can be banned
		return page.GoTo(v.W, playerPath(id))
	}
	players, next, err := d.Accounts.Find(v.Context(), query, listPage(v))
	return showRows(d, v, "players", "Players", players, next, err)
}

type playerView struct {
	identity.Player
	Known, Banned bool
	Ban           identity.Ban
	Sessions      []identity.Session
	Services      []identity.Service
	Pager         pager
}

func (d *Dash) playerPage(v page.Visit, id identity.UUID) error {
	player, known, playerErr := d.DB.Player(v.Context(), id)
	ban, banned, banErr := d.DB.Ban(v.Context(), id)
	services, _, servicesErr := d.DB.ManagedServices(v.Context(), identity.Actor{ID: id}, store.Page{Limit: registry.MaxOwned})
	sessions, next, err := d.Sessions.Live(v.Context(), id, listPage(v))
	if err = cmp.Or(playerErr, banErr, servicesErr, err); err != nil {
		return err
	}
	player.ID, player.Name = id, cmp.Or(player.Name, "Unknown player")
	return page.Show(d.Kit, v, page.Frame{Template: "player", Title: player.Name, Section: "admin"},
		playerView{player, known, banned, ban, sessions, services, pagerFor(v, next)})
}
