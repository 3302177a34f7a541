package dash

import (
	"irondoor/internal/door/httpkit"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
	"irondoor/internal/store"
)

const servicesPath = "/dash/services"

func (v visit) slug() string        { return v.PathValue("slug") }
func (v visit) servicePath() string { return servicesPath + "/" + v.slug() }

func (wb *Web) actor(v visit) identity.Actor { return wb.Sessions.Actor(v.pass) }

func (wb *Web) addServices() {
	limited := func(route string, size int64, handler func(visit) error) {
		wb.open(route, wb.Router.Limited(wb.signedInTaking(size, handler)))
	}
	wb.private("GET /dash/services", wb.servicesPage)
	wb.private("GET /dash/new-service", func(v visit) error { return wb.showForm(v, wb.emptyForm(), nil) })
	limited("POST /dash/new-service", maxUpload, wb.createService)
	wb.private("GET /dash/services/{slug}", wb.withService(func(v visit, s identity.Service) error {
		return wb.servicePage(v, registry.Saved{Service: s})
	}))
	wb.private("GET /dash/services/{slug}/edit", wb.withService(func(v visit, s identity.Service) error {
		return wb.showForm(v, formOf(s), nil)
	}))
	limited("POST /dash/services/{slug}/edit", maxUpload, wb.withService(wb.editService))
	limited("POST /dash/services/{slug}/secret", httpkit.SmallBody, func(v visit) error {
		saved, err := wb.Registry.NewSecret(v.Context(), wb.actor(v), v.slug())
		if err != nil {
			return err
		}
		return wb.servicePage(v, saved)
	})
	wb.private("GET /dash/services/{slug}/delete", wb.withService(func(v visit, s identity.Service) error {
		return show(wb, v, frame{Template: "delete-service", Title: "Delete " + s.Name, Section: "services"}, s)
	}))
	wb.private("POST /dash/services/{slug}/delete", func(v visit) error {
		return wb.after(v, wb.Registry.Delete(v.Context(), wb.actor(v), v.slug()), servicesPath, "deleted")
	})
}

func (wb *Web) withService(handler func(visit, identity.Service) error) func(visit) error {
	return func(v visit) error {
		s, err := wb.Registry.Get(v.Context(), wb.actor(v), v.slug())
		if err != nil {
			return err
		}
		return handler(v, s)
	}
}

func (wb *Web) servicesPage(v visit) error {
	services, _, err := wb.DB.ManagedServices(v.Context(), identity.Actor{ID: v.pass.Player.ID}, store.Page{Limit: registry.MaxOwned})
	if err != nil {
		return err
	}
	return show(wb, v, frame{Template: "services", Title: "Your services", Section: "services"}, services)
}

type serviceView struct {
	registry.Saved
	Origin string
	Links  []string // that start the fragment flow
	Chart  chart
}

func (wb *Web) servicePage(v visit, s registry.Saved) error {
	page := serviceView{Saved: s, Origin: wb.Config.Origin}
	if s.Uses(identity.FlowFragment) {
		for _, redirect := range s.RedirectURLs {
			page.Links = append(page.Links, httpkit.WithQuery(wb.Config.Origin+"/v1/auth/service/exchange", "service", s.Slug, "redirect", redirect))
		}
	}
	// A secret is shown only once, so a failing chart must not take the page with it.
	first, counts, err := wb.Sessions.SignInsPerDay(v.Context(), chartDays, s.ID)
	if err != nil && s.Secret == "" {
		return err
	}
	page.Chart = newChart(first, []string{"Sign-ins"}, counts)
	return show(wb, v, frame{Template: "service", Title: s.Name, Section: "services"}, page)
}

func (wb *Web) createService(v visit) error {
	form := postedForm(v.form)
	draft, err := form.draft(v.form["allowedFile"], "")
	if err != nil {
		return wb.showForm(v, form, err)
	}
	draft.Slug = &form.Slug
	saved, err := wb.Registry.Create(v.Context(), wb.actor(v), draft)
	if err != nil {
		return wb.showForm(v, form, err)
	}
	return wb.savedService(v, saved)
}

func (wb *Web) editService(v visit, stored identity.Service) error {
	form := postedForm(v.form)
	form.Slug = v.slug()
	draft, err := form.draft(v.form["allowedFile"], formOf(stored).Allowed)
	if err != nil {
		return wb.showForm(v, form, err)
	}
	saved, err := wb.Registry.Update(v.Context(), wb.actor(v), v.slug(), draft)
	if err != nil {
		return wb.showForm(v, form, err)
	}
	return wb.savedService(v, saved)
}

// savedService answers a new secret with the page itself, since a redirect
// could carry it only in a URL.
func (wb *Web) savedService(v visit, s registry.Saved) error {
	if s.Secret != "" {
		return wb.servicePage(v, s)
	}
	return wb.after(v, nil, servicesPath+"/"+s.Slug, "saved")
}
