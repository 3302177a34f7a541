package dash

import (
	"net/url"
	"slices"
	"strings"

	"irondoor/internal/door/page"
	"irondoor/internal/group/lists"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
	"irondoor/internal/view"
)

// serviceForm is a service as typed, so that a mistake loses none of it.
type serviceForm struct {
	Slug, Name, Description     string
	Site                        *string // nil where the form did not show it
	LogoutRedirects             string
	Redirects, Allowed          string
	Permissions, Flows          identity.Scopes // for Has
	Public, Listed              bool
	TrustEmail                  bool
	AllowedGroups, DeniedGroups identity.Scopes // nil where the form did not show them

	Editing   bool
	Catalogue identity.Scopes
	Groups    []string // that an admin can choose from
	Error     string
	notes     []string // on the list of players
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
		AllowedGroups: s.AllowedGroups, DeniedGroups: s.DeniedGroups, Site: &s.SiteURL, LogoutRedirects: strings.Join(s.LogoutRedirectURLs, "\n"),
	}
}

func postedForm(form url.Values) serviceForm {
	f := serviceForm{
		Slug: strings.TrimSpace(form.Get("slug")), Name: form.Get("name"), Description: form.Get("description"),
		Redirects: form.Get("redirectUrls"), Allowed: form.Get("allowedPlayers"), LogoutRedirects: form.Get("postLogoutRedirectUrls"),
		Permissions: identity.Scopes{}.With(form["permissions"]...), Flows: form["flows"],
		Public: form.Has("public"), Listed: form.Get("access") == string(identity.AccessListed), TrustEmail: form.Has("trustPlaceholderEmail"),
	}
	if form.Has("siteUrl") {
		f.Site = new(strings.TrimSpace(form.Get("siteUrl")))
	}
	if form.Has("groupsShown") {
		f.AllowedGroups, f.DeniedGroups = identity.Scopes{}.With(form["allowedGroups"]...), identity.Scopes{}.With(form["deniedGroups"]...)
	}
	return f
}

// players reads the list. An uploaded file replaces the typed one, in the form
// too, since a browser forgets the file when the form is shown again. A stored
// list that was not touched is left alone, whatever the API has put in it.
func (f *serviceForm) players(options lists.Options, files []lists.File, stored string) ([]string, error) {
	switch {
	case len(files) == 0 && slices.Equal(strings.Fields(f.Allowed), strings.Fields(stored)):
		return nil, nil
	case len(files) == 0:
		files = []lists.File{{Content: []byte(f.Allowed)}}
	case !f.Listed:
		return nil, identity.BadRequest("You chose a file of players, but everyone may sign in. Choose \"Members only\" and the file again, or save without it.")
	case slices.ContainsFunc(files, func(file lists.File) bool { return len(file.Content) == 0 }):
		return nil, identity.BadRequest("The file of players is empty, so nothing was changed.")
	}
	list, err := lists.Read(options, files...)
	if err != nil {
		return nil, err
	}
	f.Allowed, f.notes = strings.Join(list.UUIDs(), "\n"), list.Notes
	return list.UUIDs(), nil
}

func (d *Dash) draftOf(v page.Visit, f *serviceForm, storedPlayers string) (registry.Draft, error) {
	players, err := f.players(d.Groups.Options(identity.MaxAllowedPlayers), uploads(v.Form, "allowedFile"), storedPlayers)
	access := identity.AccessEveryone
	if f.Listed {
		access = identity.AccessListed
	}
	return registry.Draft{
		Name: &f.Name, Description: &f.Description, RedirectURLs: linesOf(f.Redirects), LogoutRedirectURLs: linesOf(f.LogoutRedirects), Permissions: f.Permissions,
		Flows:  view.Each(f.Flows, func(flow string) identity.Flow { return identity.Flow(flow) }),
		Public: &f.Public, Access: &access, AllowedPlayers: players, TrustEmail: &f.TrustEmail,
		AllowedGroups: f.AllowedGroups, DeniedGroups: f.DeniedGroups, SiteURL: f.Site,
	}, err
}

func (d *Dash) showForm(v page.Visit, form serviceForm, mistake error) error {
	f := page.Frame{Template: "service-form", Title: "New service", Section: "services"}
	form.Editing, form.Catalogue = slugOf(v) != "", d.Config.Catalogue.Names
	if form.Editing {
		f.Title = "Edit " + slugOf(v)
	}
	if d.Actor(v).Admin {
		groups, err := d.DB.Groups(v.Context())
		if err != nil {
			return err
		}
		form.Groups = identity.Scopes(view.Each(groups, func(g identity.Group) string { return g.Name })).With(slices.Concat(form.AllowedGroups, form.DeniedGroups)...)
	}
	form.Error = d.refusal(v, &f, mistake)
	return page.Show(d.Kit, v, f, form)
}

// linesOf returns the lines that are not blank, and never nil.
func linesOf(text string) []string {
	return slices.DeleteFunc(view.Each(strings.Split(text, "\n"), strings.TrimSpace), func(line string) bool { return line == "" })
}
