package dash

import (
	"io"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/identity"
	"irondoor/internal/store"
)

const rowsPerPage = 20

func (v visit) page() store.Page {
	return store.Page{Limit: rowsPerPage, Cursor: v.URL.Query().Get("cursor")}
}

// pager is the links under a long list.
type pager struct{ First, Next string }

func (v visit) pager(next string) pager {
	link := func(cursor string) string {
		return httpkit.WithQuery(v.URL.Path, "q", v.URL.Query().Get("q"), "cursor", cursor)
	}
	var p pager
	if v.page().Cursor != "" {
		p.First = link("")
	}
	if next != "" {
		p.Next = link(next)
	}
	return p
}

func (wb *Web) addAccount() {
	wb.private("GET /dash/account", wb.accountPage)
	wb.private("GET /dash/account/export", wb.export)
	wb.private("GET /dash/account/delete", func(v visit) error {
		return show(wb, v, frame{Template: "erase", Title: "Delete your account", Section: "account"}, struct{}{})
	})
	wb.private("POST /dash/account/delete", func(v visit) error {
		return wb.leave(v, "erased", wb.Accounts.Erase(v.Context(), v.pass.Player.ID))
	})
	wb.private("POST /dash/sessions/end", func(v visit) error {
		return wb.leave(v, "ended-all", wb.Sessions.EndAll(v.Context(), v.pass.Player.ID))
	})
	wb.private("POST /dash/sessions/{id}/end", func(v visit) error { return wb.endSession(v, v.PathValue("id")) })
	wb.private("POST /dash/grants/{slug}/withdraw", func(v visit) error {
		return wb.after(v, wb.Registry.Withdraw(v.Context(), v.pass.Player.ID, v.PathValue("slug")), accountPath, "withdrawn")
	})
	wb.private("POST /dash/signout", func(v visit) error { return wb.endSession(v, v.pass.SessionID) })
}

type accountView struct {
	Sessions []identity.Session
	Current  string
	Grants   []identity.Grant
	Pager    pager
}

func (wb *Web) accountPage(v visit) error {
	sessions, next, err := wb.Sessions.Live(v.Context(), v.pass.Player.ID, v.page())
	if err != nil {
		return err
	}
	grants, err := wb.DB.Grants(v.Context(), v.pass.Player.ID)
	if err != nil {
		return err
	}
	return show(wb, v, frame{Template: "account", Title: "Your account", Section: "account"},
		accountView{Sessions: sessions, Current: v.pass.SessionID, Pager: v.pager(next), Grants: grants})
}

func (wb *Web) export(v visit) error {
	v.w.Header().Set("Content-Disposition", `attachment; filename="irondoor-export.json"`)
	err := httpkit.StreamJSON(v.w, func(to io.Writer) error { return wb.Accounts.Export(v.Context(), v.pass.Player.ID, to) })
	if err != nil {
		v.w.Header().Del("Content-Disposition") // the error page is to be read, not saved
	}
	return err
}

func (wb *Web) endSession(v visit, id string) error {
	ended, err := wb.Sessions.End(v.Context(), v.pass.Player.ID, id)
	switch {
	case err != nil || id == v.pass.SessionID:
		return wb.leave(v, "signed-out", err)
	case !ended:
		return identity.Errorf(identity.NotFound, "not_found", "You have no such session. It may have ended already.")
	}
	return wb.goTo(v.w, accountPath+"?done=ended")
}

// leave follows a change that ended the browser's own session, unless it failed.
func (wb *Web) leave(v visit, done string, err error) error {
	if err != nil {
		return err
	}
	wb.cookies.Clear(v.w)
	return wb.goTo(v.w, signInPath("", "done", done))
}

// after follows a change with a page that says that it is done, unless it failed.
func (wb *Web) after(v visit, err error, path, done string) error {
	if err != nil {
		return err
	}
	return wb.goTo(v.w, path+"?done="+done)
}
