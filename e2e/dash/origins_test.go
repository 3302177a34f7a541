package dash

import (
	"fmt"
	"net/url"
	"strings"
	"testing"

	. "irondoor/e2e/rig"
)

// patchJSON sends fields that the rig's draft does not have.
func patchJSON(c Client, slug, format string, args ...any) Reply {
	return c.Send("PATCH", ServicesPath+"/"+slug, strings.NewReader(fmt.Sprintf(format, args...)))
}

func originsOf(c Client, slug string) []string {
	return Decode[struct{ AllowedOrigins []string }](c.Get(ServicesPath + "/" + slug).Ok()).AllowedOrigins
}

func TestAllowedOriginsStayUntilTheirSiteGoes(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		const site, origin = "https://map.example.test", "https://www.example.test"
		kai := w.Start(w.WithAdmins("Kai")).Member(w, "Kai")
		kai.Register(DraftOf("map"))
		patchJSON(kai, "map", `{"allowedOrigins":[%q]}`, origin).Refused(400, "invalid_request", "need a site")
		patchJSON(kai, "map", `{"siteUrl":%q,"allowedOrigins":["https://WWW.example.test:443/",%q]}`, site, origin).Ok()
		InOrder(t, "the origins", originsOf(kai, "map"), origin)
		Says(t, string(kai.Get(adminPage+"/audit").Ok().Body), "allowedOrigins: ["+origin+"]")

		form := url.Values{"name": {"Atlas"}, "siteUrl": {site}, "redirectUrls": {SiteBack}, "flows": {"code"}}
		kai.PostForm("/dash/services/map/edit", form).Is(303)
		InOrder(t, "the origins after an edit in Dash", originsOf(kai, "map"), origin)
		Says(t, string(kai.Get("/dash/services/map").Ok().Body), origin)

		kai.PostForm("/dash/services/map/edit", Changed(form, "siteUrl", " ")).Is(303)
		InOrder(t, "the origins without a site", originsOf(kai, "map"))
	})
}

func TestAllowedOriginsAreChecked(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(w.WithAdmins("Kai"))
	kai, steve := s.Member(w, "Kai"), s.Member(w, "Steve")
	w.AddSite("map", "https://map.example.test", "")
	for _, origin := range []string{
		"", "null", "*", "https://*.example.test", "www.example.test", "http://www.example.test", "wss://www.example.test",
		"https://www.example.test/map", "https://www.example.test?a", "https://www.example.test#a",
		"https://a@www.example.test", "https://a.example.test https://b.example.test",
	} {
		patchJSON(kai, "map", `{"allowedOrigins":[%q]}`, origin).Refused(400, "invalid_request", "allowed origin")
	}
	var many []string
	for i := range 21 {
		many = append(many, fmt.Sprintf(`"http://127.0.0.1:%d"`, 8000+i))
	}
	patchJSON(kai, "map", `{"allowedOrigins":[%s]}`, strings.Join(many, ",")).Refused(400, "invalid_request", "at most 20")
	patchJSON(kai, "map", `{"allowedOrigins":[%s]}`, strings.Join(many[:20], ",")).Ok()

	steve.Register(DraftOf("shop"))
	patchJSON(steve, "shop", `{"allowedOrigins":["https://www.example.test"]}`).Refused(403, "admin_required")
	patchJSON(steve, "shop", `{"allowedOrigins":[]}`).Ok()
}
