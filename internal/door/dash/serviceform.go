package dash

import (
	"net/url"
	"slices"
	"strings"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/door/page"
	"irondoor/internal/group/lists"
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

func (d *Dash) emptyForm() serviceForm {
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

// players reads the list. An uploaded file replaces the typed one, in the form
// too, since a browser forgets the file when the form is shown again. A stored
// list that was not touched is left alone, whatever the API has put in it.
func (f *serviceForm) players(upload []string, stored string) ([]string, error) {
	switch {
	case len(upload) == 0 && slices.Equal(strings.Fields(f.Allowed), strings.Fields(stored)):
		return nil, nil
	case len(upload) == 0:
		return lists.Parse([]byte(f.Allowed))
	case !f.Listed:
		return nil, identity.BadRequest("You chose a file of players, but everyone may sign in. Choose \"Members only\" and the file again, or save without it.")
	case upload[0] == "":
		return nil, identity.BadRequest("The file of players is empty, so nothing was changed.")
	}
	players, err := lists.Parse([]byte(upload[0]))
	if err == nil {
		f.Allowed = strings.Join(players, "\n")
	}
	return players, err
}

func (f *serviceForm) draft(upload []string, storedPlayers string) (registry.Draft, error) {
	players, err := f.players(upload, storedPlayers)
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

func (d *Dash) showForm(v page.Visit, form serviceForm, mistake error) error {
	f := page.Frame{Template: "service-form", Title: "New service", Section: "services"}
	form.Editing, form.Catalogue = slugOf(v) != "", d.Config.Catalogue.Names
	if form.Editing {
		f.Title = "Edit " + slugOf(v)
	}
	if mistake != nil {
		e := d.Router.Report(v.Request, mistake)
		form.Error, f.Status = e.Message, httpkit.Status(e.Kind)
	}
	return page.Show(d.Kit, v, f, form)
}
