package signin

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	. "irondoor/e2e/rig"
	"irondoor/internal/config"
	"irondoor/internal/sandbox"
)

// withPlatforms puts build-moe and a wiki on a site.
func withPlatforms(site string) func(*config.Settings) {
	return func(s *config.Settings) { s.MicrosoftBuildMoeRedirect, s.Platforms = site+"/moe", "wiki="+site+"/wiki" }
}

func TestChromiumSignsInToASite(t *testing.T) {
	w := NewWorld(t)
	site := NewForeignSite(t)
	s := w.Start(WithMicrosoft, withPlatforms(site))
	b := NewTab(t).WithoutScripts()
	for start, target := range map[string]string{
		LoginTo(site + "/back?a=1&b=x%27y"): site + "/back?a=1&b=x%27y",
		LoginPath + "?platform=build-moe":   site + "/moe",
		LoginPath + "?platform=wiki":        site + "/wiki",
	} {
		b.Open(s.URL + start).Follow(`button[name=trouble][value=no-java]`)
		Says(t, LoginErrorIn(t, b.URL(), target), "No Java profile")
		b.Open(s.URL + start).Pick("Alex")
		Equal(t, "the token's owner", s.Self(TokenIn(t, b.URL(), target)).Name, "Alex")
	}
}

func TestChromiumSignsInToDash(t *testing.T) {
	for _, mode := range []string{"with scripts", "without scripts"} {
		t.Run(mode, func(t *testing.T) {
			s := NewWorld(t).Start(WithMicrosoft)
			b := NewTab(t)
			if mode == "without scripts" {
				b.WithoutScripts()
			}
			b.Open(s.URL+LoginPath+"?platform=dash").Follow("button#cancel").Shows("[role=alert]", "cancelled")
			b.SignIn(s, "Steve").Shows("h1", "Steve")
			b.Open(s.URL + ExchangePath + "?platform=dash").IsAt(s.URL + AccountPage)
			b.Open(s.URL+LoginTo(s.URL+AccountPage)).Pick("Alex").IsAt(s.URL+AccountPage).Shows("h1", "Alex")
			for _, address := range b.Visited() {
				if Mentions(address, "authToken") {
					t.Errorf("the history holds %s", address)
				}
			}
		})
	}
}

func TestChromiumSignsInWithNoDestination(t *testing.T) {
	s := NewWorld(t).Start(WithMicrosoft)
	b := NewTab(t)
	b.Open(s.URL + LoginPath).Audit("simulator").Follow(`button[name=trouble][value=child]`)
	b.HasStatus(403).Shows("main", "403", "family").Audit("refused")
	b.Open(s.URL+LoginPath).Follow(`button[name=trouble][value=not-approved]`).HasStatus(503).Shows("main", "not yet approved")
	b.Open(s.URL+LoginTo("http://localhost:x@other.example/")).HasStatus(400).Shows("main", "400", "redirect")

	token := b.Open(s.URL + LoginPath).Pick("Steve").HasStatus(200).Audit("token").Text("#token")
	HoldsScopes(t, "the shown token", token, Catalogue()...)
	Equal(t, "the token's owner", s.Self(token).Name, "Steve")
	Equal(t, "whether the address holds the token", Mentions(b.URL(), token), false)
	Equal(t, "what scripts see of the cookies", Evaluate[string](b, "document.cookie"), "")
}

func TestChromiumIsNotSignedInByABadCallback(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(WithMicrosoft)
	b := NewTab(t)
	spent := b.Open(s.URL + LoginPath).Pick("Steve").URL()
	b.Follow(`main a[href="/dash/account"]`).Follow(`form[action="/dash/signout"] button`)
	foreign := s.URL + s.Visitor(w).PickAccount(LoginPath, AsPlayer("Alex"))
	for _, callback := range []string{spent, foreign, s.URL + CallbackPath, s.URL + CallbackPath + "?code=x&state=unknown"} {
		Says(t, LoginErrorIn(t, b.Open(callback).URL(), s.URL+SignInPage), "Start again")
		b.Shows("[role=alert]", "Start again").Open(s.URL + AccountPage).IsAt(s.URL + SignInPage)
	}
	Equal(t, "calls to the token route", w.Mojang.Calls(sandbox.RouteToken), 1)
}

func TestChromiumExchanges(t *testing.T) {
	for _, platform := range []string{"dash", "build-moe", "other"} {
		t.Run(platform, func(t *testing.T) {
			w := NewWorld(t)
			site := NewForeignSite(t)
			s := w.Start(WithMicrosoft, withPlatforms(site))
			b := NewTab(t)
			// From another site, because that is where SameSite could hold the cookie back.
			exchange := func() *Tab {
				Evaluate[string](b.Open(site), fmt.Sprintf(`document.body.innerHTML = '<a href="%s">Sign in</a>'`, s.URL+ExchangePath+"?platform="+platform))
				return b.Follow("a")
			}
			exchange().Pick("Steve") // there is no cookie yet
			switch platform {
			case "dash":
				b.IsAt(s.URL + AccountPage)
				exchange().IsAt(s.URL+AccountPage).Shows("h1", "Steve")
			case "build-moe":
				first := TokenIn(t, b.URL(), site+"/moe")
				s.FreshInSameSession(first, TokenIn(t, exchange().URL(), site+"/moe"))
			default:
				first := b.Text("#token")
				var answer Exchanged
				Check(t, json.Unmarshal([]byte(exchange().Text("pre")), &answer))
				s.FreshInSameSession(first, answer.AccessToken)
			}
			Equal(t, "visits to Microsoft", w.Mojang.Calls(sandbox.RouteAuthorize), 1)
		})
	}
}

func TestChromiumUsesADashHostedElsewhere(t *testing.T) {
	w := NewWorld(t)
	dash, sibling := NewSite(t), NewSite(t)
	s := w.Start(WithMicrosoft, func(s *config.Settings) { s.MicrosoftDashRedirect = dash + "/in" })
	mod := s.Login("Steve")
	b := NewTab(t)
	fetch := func(path, options string) string {
		return Evaluate[string](b, fmt.Sprintf(`fetch(%q, %s).then(async r => r.status + " " + await r.text(), () => "blocked")`, s.URL+path, options))
	}
	const withCookies = `{credentials: "include"}`

	b.Open(s.URL + LoginPath + "?platform=dash").Follow("button#cancel")
	Says(t, LoginErrorIn(t, b.URL(), dash+"/in"), "cancelled")
	TokenIn(t, b.Open(s.URL+ExchangePath+"?platform=dash").Pick("Steve").URL(), dash+"/in")

	// A sibling's requests carry the cookies too, but it may not read the answer.
	b.Open(sibling)
	Equal(t, "a sibling's exchange", fetch(ExchangePath, withCookies), "blocked")
	var console strings.Builder
	Eventually(t, "the console reports the blocked request", func() bool {
		fmt.Fprint(&console, b.TakeErrors())
		return Mentions(console.String(), "CORS", "ERR_FAILED")
	})

	token := TokenIn(t, b.Open(s.URL+ExchangePath+"?platform=dash").URL(), dash+"/in")
	Says(t, fetch(ExchangePath, withCookies), "200 ", "accessToken")
	end := fmt.Sprintf(`{method: "DELETE", headers: {Authorization: "Bearer %s"}}`, token)
	Equal(t, "ending a session", fetch(SessionsPath+"/"+ClaimsOf(t, mod).SessionID, end), "204 ")
	s.CheckToken(mod).Is(401)
	Equal(t, "the logout", fetch(LogoutPath, `{method: "POST", credentials: "include"}`), "204 ")
	s.CheckToken(token).Is(401)
}
