package web

import (
	"cmp"
	"net/url"
	"strings"

	"irondoor/internal/allowlist"
	"irondoor/internal/httpkit"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
	"irondoor/internal/view"
)

// serviceForm is a service as typed, so that a mistake loses none of it.
type serviceForm struct {
	Slug, Name, Description string
	Redirects, Allowed      string
	Permissions, Flows      identity.Scopes // for Has
	Public, Listed          bool
	TrustEmail              bool

	Editing   bool
	Catalogue identity.Scopes
	Error     string
}

func (wb *Web) emptyForm() serviceForm {
	return serviceForm{
		Permissions: identity.Scopes{identity.ScopeProfileRead},
		Flows:       identity.Scopes{string(identity.FlowFragment), string(identity.FlowCode)},
	}
}

func text[T ~string](value T) string { return string(value) }

func formOf(s identity.Service) serviceForm {
	return serviceForm{
		Slug: s.Slug, Name: s.Name, Description: s.Description,
		Redirects: strings.Join(s.RedirectURLs, "\n"), Allowed: strings.Join(view.Each(s.AllowedPlayers, text), "\n"),
		Permissions: s.Permissions, Flows: view.Each(s.Flows, text),
		Public: s.Public, Listed: s.Access == identity.AccessListed, TrustEmail: s.TrustEmail,
	}
}

func postedForm(form url.Values) serviceForm {
	return serviceForm{
		Slug: strings.TrimSpace(form.Get("slug")), Name: form.Get("name"), Description: form.Get("description"),
		Redirects: form.Get("redirectUrls"), Allowed: form.Get("allowedPlayers"),
		Permissions: identity.Scopes{}.With(form["permissions"]...), Flows: form["flows"],
		Public: form.Has("public"), Listed: form.Get("access") == string(identity.AccessListed), TrustEmail: form.Has("trustPlaceholderEmail"),
	}
}

// draft reads the form. An uploaded file replaces the typed list of players, in
// the form too, since a browser forgets the file when the form comes back.
func (f *serviceForm) draft(file string) (registry.Draft, error) {
	players, err := allowlist.Parse([]byte(cmp.Or(file, f.Allowed)))
	if file != "" {
		f.Listed = true
		if err == nil {
			f.Allowed = strings.Join(players, "\n")
		}
	}
	access := identity.AccessEveryone
	if f.Listed {
		access = identity.AccessListed
	}
	redirects := []string{}
	for line := range strings.Lines(f.Redirects) {
		if line = strings.TrimSpace(line); line != "" {
			redirects = append(redirects, line)
		}
	}
	return registry.Draft{
		Name: &f.Name, Description: &f.Description, RedirectURLs: redirects, Permissions: f.Permissions,
		Flows:  view.Each(f.Flows, func(flow string) identity.Flow { return identity.Flow(flow) }),
		Public: &f.Public, Access: &access, AllowedPlayers: players, TrustEmail: &f.TrustEmail,
	}, err
}

func (wb *Web) showForm(v visit, form serviceForm, mistake error) error {
	f := frame{Template: "service-form", Title: "New service", Section: "services"}
	form.Editing, form.Catalogue = v.slug() != "", wb.Config.Catalogue.Names
	if form.Editing {
		f.Title = "Edit " + v.slug()
	}
	if mistake != nil {
		e := wb.Router.Report(v.Request, mistake)
		form.Error, f.Status = e.Message, httpkit.Status(e.Kind)
	}
	return show(wb, v, f, form)
}
