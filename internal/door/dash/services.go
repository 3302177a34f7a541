package dash

import (
	"irondoor/internal/door/httpkit"
	"irondoor/internal/door/page"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
	"irondoor/internal/store"
	"irondoor/internal/view"
)

const (
	servicesPath = "/dash/services"
)

func slugOf(v page.Visit) string      { return v.PathValue("slug") }
func servicePath(v page.Visit) string { return servicesPath + "/" + slugOf(v) }

func (d *Dash) addServices() {
	limited := func(route string, size int64, handler func(page.Visit) error) {
		d.Open(route, d.Router.Limited(d.SignedInTaking(size, handler)))
	}
	d.Private("GET /dash/services", d.servicesPage)
	d.Private("GET /dash/new-service", func(v page.Visit) error {
		if err := d.Registry.RefuseRegistration(d.Actor(v)); err != nil {
			return err
		}
		return d.showForm(v, d.emptyForm(), nil)
	})
	limited("POST /dash/new-service", page.MaxUpload, d.createService)
	d.Private("GET /dash/services/{slug}", d.withService(func(v page.Visit, s identity.Service) error {
		return d.servicePage(v, registry.Saved{Service: s})
	}))
	d.Private("GET /dash/services/{slug}/edit", d.withChangeable(func(v page.Visit, s identity.Service) error {
		return d.showForm(v, formOf(s), nil)
	}))
	limited("POST /dash/services/{slug}/edit", page.MaxUpload, d.withChangeable(d.editService))
	limited("POST /dash/services/{slug}/secret", httpkit.SmallBody, func(v page.Visit) error {
		saved, err := d.Registry.NewSecret(v.Context(), d.Actor(v), slugOf(v))
		if err != nil {
			return err
		}
		return d.servicePage(v, saved)
	})
	d.Private("GET /dash/services/{slug}/delete", d.withChangeable(func(v page.Visit, s identity.Service) error {
		return page.Show(d.Kit, v, page.Frame{Template: "delete-service", Title: "Delete " + s.Name, Section: "services"}, s)
	}))
	d.Private("POST /dash/services/{slug}/delete", func(v page.Visit) error {
		return d.after(v, d.Registry.Delete(v.Context(), d.Actor(v), slugOf(v)), servicesPath, "deleted")
	})
}

func (d *Dash) withService(handler func(page.Visit, identity.Service) error) func(page.Visit) error {
	return func(v page.Visit) error {
		s, err := d.Registry.Get(v.Context(), d.Actor(v), slugOf(v))
		if err != nil {
			return err
		}
		return handler(v, s)
	}
}

// withChangeable is withService for a form, which is not shown to someone who could not send it.
func (d *Dash) withChangeable(handler func(page.Visit, identity.Service) error) func(page.Visit) error {
	return d.withService(func(v page.Visit, s identity.Service) error {
		if err := d.Registry.RefuseChange(d.Actor(v), s); err != nil {
			return err
		}
		return handler(v, s)
	})
}

func (d *Dash) servicesPage(v page.Visit) error {
	services, _, err := d.DB.ManagedServices(v.Context(), identity.Actor{ID: v.Caller.Player.ID}, store.Page{Limit: registry.MaxOwned})
	if err != nil {
		return err
	}
	if d.Actor(v).Admin { // those made from the shell have no owner
		made, _, err := d.DB.ManagedServices(v.Context(), identity.Actor{}, store.Page{Limit: registry.MaxTiles})
		if err != nil {
			return err
		}
		services = append(made, services...)
	}
	return page.Show(d.Kit, v, page.Frame{Template: "services", Title: "Your services", Section: "services"}, services)
}

type serviceView struct {
	registry.Saved
	Origin string
	Links  []string // that start the fragment flow
	Blocks []view.ProxyBlock
	App    []view.AppField
	Owner  string // the name
	Advice string
	Notes  []string
	Chart  chart
	Locked bool // the visitor may only look
}

func (d *Dash) servicePage(v page.Visit, s registry.Saved, notes ...string) error {
	data := serviceView{Saved: s, Notes: notes, Blocks: view.ProxyBlocks(s.Service, d.Config.Listen), Origin: d.Config.Origin}
	data.App, data.Advice = view.AppFields(s.Service, d.Config.Origin, d.Config.Catalogue), view.OfflineAdvice
	data.Locked = d.Registry.RefuseChange(d.Actor(v), s.Service) != nil
	if s.Uses(identity.FlowFragment) {
		for _, redirect := range s.RedirectURLs {
			data.Links = append(data.Links, httpkit.WithQuery(d.Config.Origin+"/v1/auth/service/exchange", "service", s.Slug, "redirect", redirect, "state", "RANDOM"))
		}
	}
	// A secret is shown only once, so a failing chart must not take the page with it.
	first, counts, err := d.Sessions.SignInsPerDay(v.Context(), chartDays, s.ID)
	if err != nil && s.Secret == "" {
		return err
	}
	if s.BackchannelURL != "" {
		failing, _ := d.DB.FailingNotices(v.Context()) // nor must this
		for _, f := range failing {
			if f.Slug == s.Slug {
				data.Notes = append(data.Notes, f.String())
			}
		}
	}
	owner, _, _ := d.DB.Player(v.Context(), s.OwnerID) // without a name, the page shows the UUID
	data.Owner = owner.Name
	data.Chart = newChart(first, []string{"Sign-ins"}, counts)
	return page.Show(d.Kit, v, page.Frame{Template: "service", Title: s.Name, Section: "services"}, data)
}

func (d *Dash) createService(v page.Visit) error {
	form := postedForm(v.Form)
	draft, err := d.draftOf(v, &form, "")
	if err != nil {
		return d.showForm(v, form, err)
	}
	draft.Slug = &form.Slug
	saved, err := d.Registry.Create(v.Context(), d.Actor(v), draft)
	if err != nil {
		return d.showForm(v, form, err)
	}
	return d.savedService(v, saved, form.notes)
}

func (d *Dash) editService(v page.Visit, stored identity.Service) error {
	form := postedForm(v.Form)
	form.Slug = slugOf(v)
	draft, err := d.draftOf(v, &form, formOf(stored).Allowed)
	if err != nil {
		return d.showForm(v, form, err)
	}
	saved, err := d.Registry.Update(v.Context(), d.Actor(v), slugOf(v), draft)
	if err != nil {
		return d.showForm(v, form, err)
	}
	return d.savedService(v, saved, form.notes)
}

// savedService answers a new secret, or notes on the list, with the page itself, since a redirect
// could carry it only in a URL.
func (d *Dash) savedService(v page.Visit, s registry.Saved, notes []string) error {
	if s.Secret != "" || len(notes) > 0 {
		return d.servicePage(v, s, notes...)
	}
	return d.after(v, nil, servicesPath+"/"+s.Slug, "saved")
}
