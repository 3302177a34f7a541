package dash

import (
	"io"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/door/page"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
	"irondoor/internal/store"
)

const rowsPerPage = 20

func listPage(v page.Visit) store.Page {
	return store.Page{Limit: rowsPerPage, Cursor: v.URL.Query().Get("cursor")}
}

// pager is the links under a long list.
type pager struct{ First, Next string }

func pagerFor(v page.Visit, next string) pager {
	link := func(cursor string) string {
		return httpkit.WithQuery(v.URL.Path, "q", v.URL.Query().Get("q"), "cursor", cursor)
	}
	var p pager
	if listPage(v).Cursor != "" {
		p.First = link("")
	}
	if next != "" {
		p.Next = link(next)
	}
	return p
}

func (d *Dash) addAccount() {
	d.Private("GET /dash/account", d.accountPage)
	d.Private("GET /dash/account/export", d.export)
	d.Private("GET /dash/account/delete", func(v page.Visit) error {
		return page.Show(d.Kit, v, page.Frame{Template: "erase", Title: "Delete your account", Section: "account"}, struct{}{})
	})
	d.Private("POST /dash/account/delete", func(v page.Visit) error {
		return d.leave(v, "erased", d.Accounts.Erase(v.Context(), v.Caller.Player.ID))
	})
	d.Private("POST /dash/sessions/end", func(v page.Visit) error {
		return d.leave(v, "ended-all", d.Sessions.EndAll(v.Context(), v.Caller.Player.ID))
	})
	d.Private("POST /dash/sessions/{id}/end", func(v page.Visit) error { return d.endSession(v, v.PathValue("id")) })
	d.Private("POST /dash/grants/{slug}/withdraw", func(v page.Visit) error {
		return d.after(v, d.Registry.Withdraw(v.Context(), v.Caller.Player.ID, v.PathValue("slug")), page.AccountPath, "withdrawn")
	})
	d.Private("POST /dash/signout", func(v page.Visit) error { return d.endSession(v, v.Caller.SessionID) })
}

type accountView struct {
	Sessions []identity.Session
	Tiles    []registry.Tile
	Current  string
	Grants   []identity.Grant
	Pager    pager
}

func (d *Dash) accountPage(v page.Visit) error {
	sessions, next, err := d.Sessions.Live(v.Context(), v.Caller.Player.ID, listPage(v))
	if err != nil {
		return err
	}
	grants, err := d.DB.Grants(v.Context(), v.Caller.Player.ID)
	if err != nil {
		return err
	}
	tiles, err := d.Registry.Tiles(v.Context(), v.Caller.Player.ID)
	if err != nil {
		return err
	}
	return page.Show(d.Kit, v, page.Frame{Template: "account", Title: "Your account", Section: "account"},
		accountView{Tiles: tiles, Sessions: sessions, Current: v.Caller.SessionID, Pager: pagerFor(v, next), Grants: grants})
}

func (d *Dash) export(v page.Visit) error {
	v.W.Header().Set("Content-Disposition", `attachment; filename="irondoor-export.json"`)
	err := httpkit.StreamJSON(v.W, func(to io.Writer) error { return d.Accounts.Export(v.Context(), v.Caller.Player.ID, to) })
	if err != nil {
		v.W.Header().Del("Content-Disposition") // the error page is to be read, not saved
	}
	return err
}

func (d *Dash) endSession(v page.Visit, id string) error {
	if id == v.Caller.SessionID {
		return d.leave(v, "signed-out", d.Sessions.SignOut(v.Context(), v.Caller, ""))
	}
	ended, err := d.Sessions.End(v.Context(), v.Caller.Player.ID, id)
	switch {
	case err != nil:
		return err
	case !ended:
		return identity.Errorf(identity.NotFound, "not_found", "You have no such session. It may have ended already.")
	}
	return page.GoTo(v.W, page.AccountPath+"?done=ended")
}

// leave follows a change that ended the browser's own session, unless it failed.
func (d *Dash) leave(v page.Visit, done string, err error) error {
	if err != nil {
		return err
	}
	d.Cookies.Clear(v.W)
	return page.GoTo(v.W, page.SignInPath("", "done", done))
}

// after follows a change with a page that says that it is done, unless it failed.
func (d *Dash) after(v page.Visit, err error, path, done string) error {
	if err != nil {
		return err
	}
	return page.GoTo(v.W, path+"?done="+done)
}
