package dash

import (
	"cmp"
	"strings"

	"irondoor/internal/identity"
	"irondoor/internal/registry"
	"irondoor/internal/store"
	"irondoor/internal/view"
)

const playersPath = "/dash/admin/players"

func (wb *Web) addAdmin() {
	admin := func(route string, handler func(visit) error) {
		wb.private(route, func(v visit) error {
			if err := wb.actor(v).RequireAdmin(); err != nil {
				return err
			}
			return handler(v)
		})
	}
	aboutPlayer := func(route string, handler func(visit, identity.UUID) error) {
		admin(route, func(v visit) error {
			id, ok := identity.ParseUUID(v.PathValue("uuid"))
			if !ok {
				return identity.Errorf(identity.NotFound, "not_found", "That is not a player's UUID.")
			}
			return handler(v, id)
		})
	}
	admin("GET /dash/admin", wb.overview)
	admin("GET /dash/admin/players", wb.playersPage)
	admin("GET /dash/admin/services", func(v visit) error {
		services, next, err := wb.DB.ManagedServices(v.Context(), wb.actor(v), v.page())
		return showRows(wb, v, "all-services", "All services", services, next, err)
	})
	admin("GET /dash/admin/audit", func(v visit) error {
		entries, next, err := wb.DB.AuditLog(v.Context(), v.page())
		return showRows(wb, v, "audit", "Audit log", entries, next, err)
	})

	aboutPlayer("GET /dash/admin/players/{uuid}", wb.playerPage)
	aboutPlayer("POST /dash/admin/players/{uuid}/ban", func(v visit, id identity.UUID) error {
		return wb.after(v, wb.Accounts.Ban(v.Context(), wb.actor(v), id, v.form.Get("reason")), playerPath(id), "banned")
	})
	aboutPlayer("POST /dash/admin/players/{uuid}/unban", func(v visit, id identity.UUID) error {
		_, err := wb.Accounts.Unban(v.Context(), wb.actor(v), id)
		return wb.after(v, err, playerPath(id), "unbanned")
	})
	aboutPlayer("POST /dash/admin/players/{uuid}/signout", func(v visit, id identity.UUID) error {
		_, err := wb.Accounts.SignOut(v.Context(), wb.actor(v), id)
		return wb.after(v, err, playerPath(id), "kicked")
	})

	admin("POST /dash/services/{slug}/verification", func(v visit) error {
		_, err := wb.Registry.Verify(v.Context(), wb.actor(v), v.slug(), identity.Level(v.form.Get("verificationLevel")))
		return wb.after(v, err, v.servicePath(), "saved")
	})
	admin("POST /dash/services/{slug}/disabled", func(v visit) error {
		_, err := wb.Registry.Update(v.Context(), wb.actor(v), v.slug(), registry.Draft{Disabled: new(v.form.Get("disabled") == "true")})
		return wb.after(v, err, v.servicePath(), "saved")
	})
}

func playerPath(id identity.UUID) string { return playersPath + "/" + string(id) }

type rowsView[T any] struct {
	Rows  []T
	Query string
	Pager pager
}

func showRows[T any](wb *Web, v visit, template, title string, rows []T, next string, err error) error {
	if err != nil {
		return err
	}
	return show(wb, v, frame{Template: template, Title: title, Section: "admin"}, rowsView[T]{rows, v.URL.Query().Get("q"), v.pager(next)})
}

func (wb *Web) overview(v visit) error {
	methods := identity.Methods()
	first, counts, err := wb.Sessions.SignInsPerDay(v.Context(), chartDays, view.Each(methods, text)...)
	if err != nil {
		return err
	}
	return show(wb, v, frame{Template: "admin", Title: "Administration", Section: "admin"}, newChart(first, view.Each(methods, methodName), counts))
}

func (wb *Web) playersPage(v visit) error {
	query := strings.TrimSpace(v.URL.Query().Get("q"))
	if id, isUUID := identity.ParseUUID(query); isUUID { // also one that has never signed in can be banned
		return wb.goTo(v.w, playerPath(id))
	}
	players, next, err := wb.Accounts.Find(v.Context(), query, v.page())
	return showRows(wb, v, "players", "Players", players, next, err)
}

type playerView struct {
	identity.Player
	Known, Banned bool
	Ban           identity.Ban
	Sessions      []identity.Session
	Services      []identity.Service
	Pager         pager
}

func (wb *Web) playerPage(v visit, id identity.UUID) error {
	player, known, playerErr := wb.DB.Player(v.Context(), id)
	ban, banned, banErr := wb.DB.Ban(v.Context(), id)
	services, _, servicesErr := wb.DB.ManagedServices(v.Context(), identity.Actor{ID: id}, store.Page{Limit: registry.MaxOwned})
	sessions, next, err := wb.Sessions.Live(v.Context(), id, v.page())
	if err = cmp.Or(playerErr, banErr, servicesErr, err); err != nil {
		return err
	}
	player.ID, player.Name = id, cmp.Or(player.Name, "Unknown player")
	return show(wb, v, frame{Template: "player", Title: player.Name, Section: "admin"},
		playerView{player, known, banned, ban, sessions, services, v.pager(next)})
}
