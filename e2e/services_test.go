package e2e

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"

	"irondoor/internal/identity"
	"irondoor/internal/store"
)

func TestServiceFieldsAndSecret(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s := w.start(withMicrosoft)
		steve := s.member(w, "Steve")
		fields := []string{
			"id", "slug", "name", "description", "redirectUrls", "permissions", "public", "flows", "access", "allowedPlayers",
			"trustPlaceholderEmail", "ownerId", "disabled", "verificationLevel", "verified", "createdAt",
		}
		r := postJSON(steve, servicesPath, draftOf("map")).is(201).hasHeader("Cache-Control", "no-store")
		exactFields(t, r.body, append(fields, "clientSecret")...)
		exactFields(t, steve.get(servicesPath+"/map").ok().body, fields...)
		made := decode[service](r)
		inOrder(t, "the defaults", append(made.Flows, made.Access, made.Level, made.OwnerID), "fragment", "code", "everyone", "unverified", w.uuid("Steve"))

		fresh := decode[service](steve.post(servicesPath+"/map/secret", "").ok()).ClientSecret
		if len(fresh) < 32 || fresh == made.ClientSecret {
			t.Errorf("the secret after %q is %q", made.ClientSecret, fresh)
		}
		db, err := store.Open(t.Context(), w.dsn)
		check(t, err)
		defer db.Close()
		stored, _, err := db.Service(t.Context(), "map")
		check(t, err)
		equal(t, "what is stored of the secret", stored.SecretHash, identity.Digest(fresh))
		for _, path := range []string{servicesPath, exportPath, "/dash/services/map", "/dash/services/map/edit"} {
			body := string(steve.get(path).ok().body)
			equal(t, "whether "+path+" shows the secret", mentions(body, fresh) || mentions(body, stored.SecretHash), false)
		}
		equal(t, "log lines with the secret", s.log.count(fresh), 0)

		app := steve.register(serviceDraft{Slug: "app", Name: "App", Public: true, RedirectURLs: []string{"org.example.app:/back"}})
		inOrder(t, "a public service's flows and secret", append(app.Flows, app.ClientSecret), "code", "device", "")
		steve.post(servicesPath+"/app/secret", "").refused(400, "invalid_request", "public")
	})
}

func TestBadServicesAreRefusedWithTheCause(t *testing.T) {
	w := newWorld(t)
	steve := w.start(withMicrosoft).member(w, "Steve")
	steve.register(draftOf("map"))
	before := string(steve.get(servicesPath).ok().body)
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
		{`"permissions":["account:manage"]`, "invalid_scope", manageScope},
	} {
		steve.post(servicesPath, `{"slug":"new","name":"New","redirectUrls":["`+siteBack+`"],`+bad[0]+`}`).refused(400, bad[1], bad[2])
		steve.send("PATCH", servicesPath+"/map", strings.NewReader(`{"name":"New",`+bad[0]+`}`)).refused(400, bad[1], bad[2])
	}
	steve.patch("map", serviceDraft{RedirectURLs: []string{"http://map.example.test/"}}).refused(400, "invalid_redirect", "https")
	steve.patch("map", serviceDraft{Slug: "other"}).refused(400, "invalid_request", "slug")
	steve.patch("map", serviceDraft{Name: strings.Repeat("n", 1<<20)}).is(413)
	equal(t, "the list after the refusals", string(steve.get(servicesPath).ok().body), before)
}

func TestSlugs(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s := w.start(w.withAdmins("Kai"))
		steve, alex, admin := s.member(w, "Steve"), s.member(w, "Alex"), s.member(w, "Kai")
		create := func(c client, slug string) reply { return postJSON(c, servicesPath, draftOf(slug)) }
		for _, slug := range []string{"", "ab", strings.Repeat("a", 33), "Map", "a_b", "a/b", "map\n", "mäp"} {
			create(steve, slug).refused(400, "invalid_request", "slug")
		}
		create(steve, strings.Repeat("a", 32)).is(201)
		for _, slug := range []string{"dash", "build-moe"} {
			create(steve, slug).refused(403, "slug_reserved")
			create(admin, slug).is(201)
		}
		for _, odd := range []string{"%00", "%ff"} {
			steve.get(servicesPath + "/" + odd).is(404)
			steve.delete(servicesPath + "/" + odd).is(404)
			s.get("/v1/auth/service/exchange" + serviceQuery(odd, siteBack)).errorPage(404)
		}

		steve.register(draftOf("map"))
		create(steve, "map").refused(409, "slug_taken")
		alex.serviceToken("map")
		steve.delete(servicesPath + "/map").is(204)
		create(alex, "map").refused(409, "slug_taken")
		steve.register(draftOf("map"))

		// Deleting is no way around an admin's switch.
		admin.patch("map", serviceDraft{Disabled: new(true)}).ok()
		steve.patch("map", serviceDraft{Disabled: new(false)}).refused(403, "admin_required")
		steve.delete(servicesPath + "/map").is(204)
		create(steve, "map").refused(409, "slug_taken")
	})
}

func TestAPlayerOwnsAtMost25Services(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		a, b := w.start(w.withAdmins("Kai")), w.start(withMicrosoft)
		steve := a.member(w, "Steve")
		replies := make([]reply, 30)
		var racing sync.WaitGroup
		for i := range replies {
			racing.Go(func() {
				replies[i] = postJSON(steve.at([]string{a.url, b.url}[i%2]), servicesPath, draftOf(fmt.Sprint("site", 10+i)))
			})
		}
		racing.Wait()
		var made []string
		for _, r := range replies {
			if r.status == 201 {
				made = append(made, decode[service](r).Slug)
			} else {
				r.refused(409, "too_many_services", "25")
			}
		}
		equal(t, "the number of services", len(made), 25)

		var listed []string
		for page := (paged[service]{NextCursor: "a"}); page.NextCursor != ""; {
			page = decode[paged[service]](steve.get(servicesPath + "?limit=10&cursor=" + page.NextCursor).ok())
			for _, item := range page.Items {
				listed = append(listed, item.Slug)
			}
		}
		inOrder(t, "the API's pages", listed, made...)
		listed, pages := a.member(w, "Kai").onEachPage("/dash/admin/services", `href="/dash/services/([^"]+)"`)
		inOrder(t, "the admin's pages", listed, made...)
		equal(t, "their number", pages, 2)

		steve.delete(servicesPath + "/" + made[0]).is(204)
		steve.register(draftOf("another"))
	})
}

func TestNoPlayerReachesAnothersService(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s := w.start(w.withAdmins("Kai"))
		steve, alex, admin := s.member(w, "Steve"), s.member(w, "Alex"), s.member(w, "Kai")
		steve.register(draftOf("map"))
		const api, dash = servicesPath + "/map", "/dash/services/map"
		before := string(steve.get(api).ok().body)

		for _, r := range []reply{alex.get(api), alex.patch("map", serviceDraft{Name: "Mine"}), alex.post(api+"/secret", ""), alex.delete(api)} {
			r.refused(404, "unknown_service")
		}
		form := url.Values{"name": {"Mine"}, "redirectUrls": {siteBack}, "flows": {"fragment"}, "verificationLevel": {"original"}, "disabled": {"true"}}
		for _, r := range []reply{
			alex.get(dash), alex.get(dash + "/edit"), alex.get(dash + "/delete"),
			alex.postForm(dash+"/edit", form), alex.postForm(dash+"/secret", nil), alex.postForm(dash+"/delete", nil),
		} {
			r.errorPage(404)
		}
		for _, c := range []client{steve, alex} {
			c.setLevel("map", "verified").refused(403, "admin_required")
			c.postForm(dash+"/verification", form).errorPage(403)
			c.postForm(dash+"/disabled", form).errorPage(403)
		}
		equal(t, "another player's list", len(decode[paged[service]](alex.get(servicesPath).ok()).Items), 0)
		equal(t, "an admin's list", len(decode[paged[service]](admin.get(servicesPath).ok()).Items), 1)
		equal(t, "the service afterwards", string(admin.get(api).ok().body), before)
	})
}

func TestOwnersChangeOfNameOrRedirectResetsVerification(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s := w.start(w.withAdmins("Kai"))
		steve, admin := s.member(w, "Steve"), s.member(w, "Kai")
		steve.register(draftOf("map"))
		token := steve.serviceToken("map")
		admin.setLevel("map", "gold").refused(400, "invalid_request", "verificationLevel")
		for _, c := range []struct {
			by     client
			change serviceDraft
			stays  bool
		}{
			{steve, draftOf("map"), true},
			{steve, serviceDraft{Description: "A live map"}, true},
			{admin, serviceDraft{Name: "Map"}, true},
			{steve, serviceDraft{Name: "Bank"}, false},
			{steve, serviceDraft{RedirectURLs: []string{siteBack, siteBack + "2"}}, false},
		} {
			admin.setLevel("map", "original").ok()
			s.checkToken(token).ok()
			c.by.patch("map", c.change).ok()
			equal(t, fmt.Sprint("verified after ", c.change), steve.service("map").Verified, c.stays)
			equal(t, "whether its token passes without ?service=", s.checkToken(token).status == 200, c.stays)
		}
	})
}

func TestTenThousandListedPlayers(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s := w.start(withMicrosoft)
		steve, alex := s.member(w, "Steve"), s.member(w, "Alex")
		d := draftOf("map")
		for i := range 9999 {
			d.AllowedPlayers = append(d.AllowedPlayers, fmt.Sprintf("%08x-0000-4000-8000-000000000000", 9999-i))
		}
		want := append(slices.Clone(d.AllowedPlayers), w.uuid("Alex"))
		d.AllowedPlayers = append(d.AllowedPlayers, strings.ToUpper(undashed(w.uuid("Alex"))), w.uuid("Alex"))
		steve.register(d)
		alex.serviceToken("map")
		steve.patch("map", serviceDraft{AllowedPlayers: append(d.AllowedPlayers, w.uuid("Steve"))}).refused(400, "invalid_request", "10001")
		steve.askServiceToken("map").refused(403, "not_listed")
		equal(t, "whether the list is whole and in order", slices.Equal(steve.service("map").AllowedPlayers, want), true)
	})
}

func TestErasureAndExportOfAnOwner(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s := w.start(withMicrosoft)
		steve, alex := s.member(w, "Steve"), s.member(w, "Alex")
		steve.register(draftOf("map"))
		alex.register(draftOf("shop"))
		token := steve.serviceToken("shop")
		alex.serviceToken("map")
		held := func(c client) string {
			data := decode[struct {
				Services []service
				Grants   []struct{ Service struct{ Slug string } }
				Audit    []struct{ Subject string }
			}](c.get(exportPath).ok())
			return fmt.Sprint(len(data.Services), data.Grants, data.Audit)
		}
		steve.delete(selfPath).refused(409, "owns_services")
		steve.postForm("/dash/account/delete", nil).errorPage(409, "own a service")
		equal(t, "the export", held(steve), "1 [{{shop}}] [{map}]")

		steve.delete(servicesPath + "/map").is(204)
		steve.delete(selfPath).is(204)
		s.checkFor("shop", token).is(401)
		equal(t, "the export after coming back", held(s.member(w, "Steve")), "0 [] []")
		postJSON(alex, servicesPath, draftOf("map")).refused(409, "slug_taken")
	})
}
