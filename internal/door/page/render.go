package dash

import (
	"bytes"
	"embed"
	"html/template"
	"io/fs"
	"net/http"
	"path"
	"strings"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/identity"
	"irondoor/internal/session"
)

//go:embed all:templates static
var files embed.FS

const (
	policy = "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; base-uri 'none'; frame-ancestors 'none'"
	// Chrome applies this to every redirect after a form, so pages that lead to
	// another site go without.
	formsStayHere = "; form-action 'self'"
)

// pages is the parsed templates, each joined with the layout.
type pages struct {
	byName  map[string]*template.Template
	version string // of the static files
}

func loadPages(catalogue identity.Catalogue) *pages {
	p := &pages{byName: map[string]*template.Template{}}
	assets, _ := fs.Glob(files, "static/*") // the pattern is constant
	for _, asset := range assets {
		content, _ := files.ReadFile(asset)
		p.version = identity.Digest(p.version, string(content))[:10]
	}
	layout := template.Must(template.New("_layout.html").Funcs(templateFuncs(p.version, catalogue)).ParseFS(files, "templates/_*.html"))
	names, _ := fs.Glob(files, "templates/[a-z]*.html")
	for _, name := range names {
		p.byName[strings.TrimSuffix(path.Base(name), ".html")] = template.Must(template.Must(layout.Clone()).ParseFS(files, name))
	}
	return p
}

func (wb *Web) addAssets() {
	// A browser asks for this when it shows JSON, which cannot name an icon.
	wb.Router.Handle(wb.door(), "GET /favicon.ico", func(w http.ResponseWriter, _ *http.Request) error {
		return httpkit.Redirect(w, http.StatusFound, "/dash/static/door.svg")
	})
	wb.Router.Handle(wb.door(), "GET /dash/static/{file}", func(w http.ResponseWriter, r *http.Request) error {
		name := r.PathValue("file")
		content, err := files.ReadFile("static/" + name)
		if err != nil {
			return identity.Errorf(identity.NotFound, "not_found", "There is no such file.")
		}
		// Not mime.TypeByExtension, which depends on the machine.
		types := map[string]string{".css": "text/css; charset=utf-8", ".js": "text/javascript; charset=utf-8", ".svg": "image/svg+xml"}
		httpkit.WritePublic(w, types[path.Ext(name)], content)
		return nil
	})
}

// frame is what the layout needs to know of a page.
type frame struct {
	Template string
	Title    string
	Status   int    // 0 means 200
	Wide     bool   // it has the width of a tab's page without being one
	Section  string // the tab that it belongs to; without one it stands alone
	MoveOnTo string // a URL to go to at once
	LeadsOut bool   // a form on it ends at another site

	Player  *identity.Profile
	Admin   bool
	Notice  string
	Sandbox bool
	Host    string
}

func render[T any](wb *Web, w http.ResponseWriter, f frame, data T) error {
	f.Sandbox = wb.Sandbox
	_, f.Host, _ = strings.Cut(wb.Config.Origin, "://")
	var page bytes.Buffer
	err := wb.pages.byName[f.Template].Execute(&page, struct {
		frame
		Data T
	}{f, data})
	if err != nil {
		return err
	}
	h := w.Header()
	h.Set("Content-Type", "text/html; charset=utf-8")
	h.Set("Cache-Control", "no-store")
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("X-Frame-Options", "DENY")
	h.Set("Referrer-Policy", "same-origin") // no-referrer would blank a form's Origin
	h.Set("Content-Security-Policy", policy+formsStayHere)
	if f.LeadsOut {
		h.Set("Content-Security-Policy", policy)
	}
	w.WriteHeader(max(f.Status, http.StatusOK))
	_, _ = page.WriteTo(w) // fails only if the browser has left
	return nil
}

// show renders a page for a signed-in player.
func show[T any](wb *Web, v visit, f frame, data T) error {
	f.Notice = notice(v.URL.Query().Get("done"))
	return render(wb, v.w, wb.framedFor(v.pass, f), data)
}

func (wb *Web) framedFor(pass *session.Pass, f frame) frame {
	if pass != nil {
		f.Player, f.Admin = &pass.Player, wb.Sessions.IsAdmin(pass)
	}
	return f
}

func (wb *Web) fail(w http.ResponseWriter, _ *http.Request, status int, e *identity.Error) {
	if render(wb, w, frame{Template: "error", Title: http.StatusText(status), Status: status}, e) != nil {
		http.Error(w, e.Message, status)
	}
}
