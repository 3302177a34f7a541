package dash

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"

	. "irondoor/e2e/rig"
	"irondoor/internal/identity"
	"irondoor/internal/store"
)

func TestServiceFieldsAndSecret(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(WithMicrosoft)
		steve := s.Member(w, "Steve")
		fields := []string{
			"id", "slug", "name", "description", "redirectUrls", "permissions", "public", "flows", "access", "allowedPlayers",
			"allowedGroups", "deniedGroups",
			"trustPlaceholderEmail", "ownerId", "disabled", "verificationLevel", "verified", "createdAt",
		}
		r := PostJSON(steve, ServicesPath, DraftOf("map")).Is(201).HasHeader("Cache-Control", "no-store")
		ExactFields(t, r.Body, append(fields, "clientSecret")...)
		ExactFields(t, steve.Get(ServicesPath+"/map").Ok().Body, fields...)
		made := Decode[Service](r)
		InOrder(t, "the defaults", append(made.Flows, made.Access, made.Level, made.OwnerID), "fragment", "code", "everyone", "unverified", w.UUID("Steve"))

		fresh := Decode[Service](steve.Post(ServicesPath+"/map/secret", "").Ok()).ClientSecret
		if len(fresh) < 32 || fresh == made.ClientSecret {
			t.Errorf("the secret after %q is %q", made.ClientSecret, fresh)
		}
		db, err := store.Open(t.Context(), w.DSN)
		Check(t, err)
		defer db.Close()
		stored, _, err := db.Service(t.Context(), "map")
		Check(t, err)
		Equal(t, "what is stored of the secret", stored.SecretHash, identity.Digest(fresh))
		for _, path := range []string{ServicesPath, ExportPath, "/dash/services/map", "/dash/services/map/edit"} {
			body := string(steve.Get(path).Ok().Body)
			Equal(t, "whether "+path+" shows the secret", Mentions(body, fresh) || Mentions(body, stored.SecretHash), false)
		}
		Equal(t, "log lines with the secret", s.Log.Count(fresh), 0)

		app := steve.Register(ServiceDraft{Slug: "app", Name: "App", Public: true, RedirectURLs: []string{"org.example.app:/back"}})
		InOrder(t, "a public service's flows and secret", append(app.Flows, app.ClientSecret), "code", "device", "")
		steve.Post(ServicesPath+"/app/secret", "").Refused(400, "invalid_request", "public")
	})
}

func TestBadServicesAreRefusedWithTheCause(t *testing.T) {
	w := NewWorld(t)
	steve := w.Start(WithMicrosoft).Member(w, "Steve")
	steve.Register(DraftOf("map"))
	before := string(steve.Get(ServicesPath).Ok().Body)
	for _, bad := range [][3]string{
		{`"acess":"listed"`, "invalid_request", "acess"},
		{`"verificationLevel":"original"`, "invalid_request", "verificationLevel"},
		{`"ownerId":"x"`, "invalid_request", "ownerId"},
		{`"access":"friends"`, "invalid_request", "access"},
		{`"public":"yes"`, "invalid_request", "public"},
		{`"public":true,"flows":["fragment"]`, "invalid_request", "PKCE"},
		{`"flows":["implicit"]`, "invalid_request", "flows"},
		{`"description":"a\u0000b"`, "invalid_request", "description"},
		{`"allowedPlayers":["Alex"]`, "invalid_request", "Entry 1"},
		{`"permissions":["account:manage"]`, "invalid_scope", ManageScope},
	} {
		steve.Post(ServicesPath, `{"slug":"new","name":"New","redirectUrls":["`+SiteBack+`"],`+bad[0]+`}`).Refused(400, bad[1], bad[2])
		steve.Send("PATCH", ServicesPath+"/map", strings.NewReader(`{"name":"New",`+bad[0]+`}`)).Refused(400, bad[1], bad[2])
	}
	steve.Patch("map", ServiceDraft{RedirectURLs: []string{"http://map.example.test/"}}).Refused(400, "invalid_redirect", "https")
	steve.Patch("map", ServiceDraft{Slug: "other"}).Refused(400, "invalid_request", "slug")
	steve.Patch("map", ServiceDraft{Name: strings.Repeat("n", 1<<20)}).Is(413)
	Equal(t, "the list after the refusals", string(steve.Get(ServicesPath).Ok().Body), before)
}

func TestSlugs(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(w.WithAdmins("Kai"))
		steve, alex, admin := s.Member(w, "Steve"), s.Member(w, "Alex"), s.Member(w, "Kai")
		create := func(c Client, slug string) Reply { return PostJSON(c, ServicesPath, DraftOf(slug)) }
		for _, slug := range []string{"", "ab", strings.Repeat("a", 33), "Map", "a_b", "a/b", "map\n", "mäp"} {
			create(steve, slug).Refused(400, "invalid_request", "slug")
		}
		create(steve, strings.Repeat("a", 32)).Is(201)
		for _, slug := range []string{"dash", "build-moe"} {
			create(steve, slug).Refused(403, "slug_reserved")
			create(admin, slug).Is(201)
		}
		for _, odd := range []string{"%00", "%ff"} {
			steve.Get(ServicesPath + "/" + odd).Is(404)
			steve.Delete(ServicesPath + "/" + odd).Is(404)
			s.Get("/v1/auth/service/exchange" + ServiceQuery(odd, SiteBack)).ErrorPage(404)
		}

		steve.Register(DraftOf("map"))
		create(steve, "map").Refused(409, "slug_taken")
		alex.ServiceToken("map")
		steve.Delete(ServicesPath + "/map").Is(204)
		create(alex, "map").Refused(409, "slug_taken")
		steve.Register(DraftOf("map"))

		// Deleting is no way around an admin's switch.
		admin.Patch("map", ServiceDraft{Disabled: new(true)}).Ok()
		steve.Patch("map", ServiceDraft{Disabled: new(false)}).Refused(403, "admin_required")
		steve.Delete(ServicesPath + "/map").Is(204)
		create(steve, "map").Refused(409, "slug_taken")
	})
}

func TestAPlayerOwnsAtMost25Services(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		a, b := w.Start(w.WithAdmins("Kai")), w.Start(WithMicrosoft)
		steve := a.Member(w, "Steve")
		replies := make([]Reply, 30)
		var racing sync.WaitGroup
		for i := range replies {
			racing.Go(func() {
				replies[i] = PostJSON(steve.At([]string{a.URL, b.URL}[i%2]), ServicesPath, DraftOf(fmt.Sprint("site", 10+i)))
			})
		}
		racing.Wait()
		var made []string
		for _, r := range replies {
			if r.Status == 201 {
				made = append(made, Decode[Service](r).Slug)
			} else {
				r.Refused(409, "too_many_services", "25")
			}
		}
		Equal(t, "the number of services", len(made), 25)

		var listed []string
		for page := (Paged[Service]{NextCursor: "a"}); page.NextCursor != ""; {
			page = Decode[Paged[Service]](steve.Get(ServicesPath + "?limit=10&cursor=" + page.NextCursor).Ok())
			for _, item := range page.Items {
				listed = append(listed, item.Slug)
			}
		}
		InOrder(t, "the API's pages", listed, made...)
		listed, pages := a.Member(w, "Kai").OnEachPage("/dash/admin/services", `href="/dash/services/([^"]+)"`)
		InOrder(t, "the admin's pages", listed, made...)
		Equal(t, "their number", pages, 2)

		steve.Delete(ServicesPath + "/" + made[0]).Is(204)
		steve.Register(DraftOf("another"))
	})
}

func TestNoPlayerReachesAnothersService(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(w.WithAdmins("Kai"))
		steve, alex, admin := s.Member(w, "Steve"), s.Member(w, "Alex"), s.Member(w, "Kai")
		steve.Register(DraftOf("map"))
		const api, dash = ServicesPath + "/map", "/dash/services/map"
		before := string(steve.Get(api).Ok().Body)

		for _, r := range []Reply{alex.Get(api), alex.Patch("map", ServiceDraft{Name: "Mine"}), alex.Post(api+"/secret", ""), alex.Delete(api)} {
			r.Refused(404, "unknown_service")
		}
		form := url.Values{"name": {"Mine"}, "redirectUrls": {SiteBack}, "flows": {"fragment"}, "verificationLevel": {"original"}, "disabled": {"true"}}
		for _, r := range []Reply{
			alex.Get(dash), alex.Get(dash + "/edit"), alex.Get(dash + "/delete"),
			alex.PostForm(dash+"/edit", form), alex.PostForm(dash+"/secret", nil), alex.PostForm(dash+"/delete", nil),
		} {
			r.ErrorPage(404)
		}
		for _, c := range []Client{steve, alex} {
			c.SetLevel("map", "verified").Refused(403, "admin_required")
			c.PostForm(dash+"/verification", form).ErrorPage(403)
			c.PostForm(dash+"/disabled", form).ErrorPage(403)
		}
		Equal(t, "another player's list", len(Decode[Paged[Service]](alex.Get(ServicesPath).Ok()).Items), 0)
		Equal(t, "an admin's list", len(Decode[Paged[Service]](admin.Get(ServicesPath).Ok()).Items), 1)
		Equal(t, "the service afterwards", string(admin.Get(api).Ok().Body), before)
	})
}

func TestOwnersChangeOfNameOrRedirectResetsVerification(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(w.WithAdmins("Kai"))
		steve, admin := s.Member(w, "Steve"), s.Member(w, "Kai")
		steve.Register(DraftOf("map"))
		token := steve.ServiceToken("map")
		admin.SetLevel("map", "gold").Refused(400, "invalid_request", "verificationLevel")
		for _, c := range []struct {
			by     Client
			change ServiceDraft
			stays  bool
		}{
			{steve, DraftOf("map"), true},
			{steve, ServiceDraft{Description: "A live map"}, true},
			{admin, ServiceDraft{Name: "Map"}, true},
			{steve, ServiceDraft{Name: "Bank"}, false},
			{steve, ServiceDraft{RedirectURLs: []string{SiteBack, SiteBack + "2"}}, false},
		} {
			admin.SetLevel("map", "original").Ok()
			s.CheckToken(token).Ok()
			c.by.Patch("map", c.change).Ok()
			Equal(t, fmt.Sprint("verified after ", c.change), steve.Service("map").Verified, c.stays)
			Equal(t, "whether its token passes without ?service=", s.CheckToken(token).Status == 200, c.stays)
		}
	})
}

func TestTenThousandListedPlayers(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(WithMicrosoft)
		steve, alex := s.Member(w, "Steve"), s.Member(w, "Alex")
		d := DraftOf("map")
		for i := range 9999 {
			d.AllowedPlayers = append(d.AllowedPlayers, fmt.Sprintf("%08x-0000-4000-8000-000000000000", 9999-i))
		}
		want := append(slices.Clone(d.AllowedPlayers), w.UUID("Alex"))
		d.AllowedPlayers = append(d.AllowedPlayers, strings.ToUpper(Undashed(w.UUID("Alex"))), w.UUID("Alex"))
		steve.Register(d)
		alex.ServiceToken("map")
		steve.Patch("map", ServiceDraft{AllowedPlayers: append(d.AllowedPlayers, w.UUID("Steve"))}).Refused(400, "invalid_request", "10001")
		steve.AskServiceToken("map").Refused(403, "not_listed")
		Equal(t, "whether the list is whole and in order", slices.Equal(steve.Service("map").AllowedPlayers, want), true)
	})
}

func TestErasureAndExportOfAnOwner(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(WithMicrosoft)
		steve, alex := s.Member(w, "Steve"), s.Member(w, "Alex")
		steve.Register(DraftOf("map"))
		alex.Register(DraftOf("shop"))
		token := steve.ServiceToken("shop")
		alex.ServiceToken("map")
		held := func(c Client) string {
			data := Decode[struct {
				Services []Service
				Grants   []struct{ Service struct{ Slug string } }
				Audit    []struct{ Subject string }
			}](c.Get(ExportPath).Ok())
			return fmt.Sprint(len(data.Services), data.Grants, data.Audit)
		}
		steve.Delete(SelfPath).Refused(409, "owns_services")
		steve.PostForm("/dash/account/delete", nil).ErrorPage(409, "own a service")
		Equal(t, "the export", held(steve), "1 [{{shop}}] [{map}]")

		steve.Delete(ServicesPath + "/map").Is(204)
		steve.Delete(SelfPath).Is(204)
		s.CheckFor("shop", token).Is(401)
		Equal(t, "the export after coming back", held(s.Member(w, "Steve")), "0 [] []")
		PostJSON(alex, ServicesPath, DraftOf("map")).Refused(409, "slug_taken")
	})
}
