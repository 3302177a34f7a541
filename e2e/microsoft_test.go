package e2e

import (
	"net/http"
	"net/url"
	"sync"
	"testing"
	"time"

	"irondoor/internal/config"
	"irondoor/internal/sandbox"
)

func TestLoginAsksMicrosoftWithPKCE(t *testing.T) {
	w := newWorld(t)
	v := w.start(withMicrosoft).visitor(w).with("Host", "other.test").with("X-Forwarded-Host", "other.test")
	ask := func() url.Values {
		to, err := url.Parse(v.get(loginPath).is(302).hasHeader("Cache-Control", "no-store").location())
		check(t, err)
		return to.Query()
	}
	first, second := ask(), ask()
	for name, want := range map[string]string{
		"client_id": sandbox.ClientID, "client_secret": "", "response_type": "code", "redirect_uri": w.publicURL + callbackPath,
		"scope": "XboxLive.signin offline_access", "prompt": "select_account", "code_challenge_method": "S256",
	} {
		equal(t, name, first.Get(name), want)
	}
	for _, name := range []string{"state", "code_challenge"} {
		if first.Get(name) == second.Get(name) {
			t.Errorf("two sign-ins share the %s %q", name, first.Get(name))
		}
	}
}

func TestEachTroubleHasItsOwnMessage(t *testing.T) {
	w := newWorld(t)
	s, site := w.start(withMicrosoft), newSite(t)+"/back?page=2"
	seen := map[string]string{}
	for trouble, words := range map[string][]string{
		"child":          {"child", "family"},
		"no-xbox":        {"no Xbox profile", "xbox.com"},
		"uk-age":         {"age", "UK", "xbox.com"},
		"guardian":       {"guardian", "family"},
		"xbox-ban":       {"banned", "appeal"},
		"no-java":        {"No Java profile", "Game Pass", "launcher once"},
		"suspended":      {"suspended", "help.minecraft.net"},
		"throttled":      {"too many", "wait"},
		"not-approved":   {"not yet approved"},
		"expired-secret": {"not set up correctly"},
	} {
		v := s.visitor(w)
		r := v.get(v.pickAccount(loginTo(site), url.Values{"trouble": {trouble}})).is(302).hasHeader("Set-Cookie", "")
		message := loginErrorIn(t, r.location(), site)
		says(t, message, words...)
		if seen[message] != "" || mentions(message, "MICROSOFT_") {
			t.Errorf("%s gets %q, which names a setting or is also for %q", trouble, message, seen[message])
		}
		seen[message] = trouble
	}
	equal(t, "log lines on where to apply", s.log.count("MICROSOFT_CLIENT_ID", "aka.ms/mce-reviewappid"), 1)
	equal(t, "log lines on the expired secret", s.log.count("MICROSOFT_CLIENT_SECRET", "expired"), 1)
	equal(t, "log lines with the secret", s.log.count(sandbox.ClientSecret), 0)
}

func TestOperatorsMistakeIsLoggedByItsSetting(t *testing.T) {
	for setting, mistake := range map[string]func(*config.Settings){
		"MICROSOFT_CLIENT_SECRET": func(s *config.Settings) { s.MicrosoftClientSecret = "mistyped" },
		"MICROSOFT_SCOPES":        func(s *config.Settings) { s.MicrosoftScopes = "openid" },
	} {
		t.Run(setting, func(t *testing.T) {
			w := newWorld(t)
			s := w.start(withMicrosoft, mistake)
			atStart := s.log.count(setting)
			s.visitor(w).signInFrom(loginPath, "Steve").errorPage(503, "not set up correctly")
			equal(t, "new log lines that name it", s.log.count(setting)-atStart, 1)
			equal(t, "calls to the token route", w.mojang.Calls(sandbox.RouteToken), 1)
		})
	}
}

func TestDeniedWithoutAState(t *testing.T) {
	w := newWorld(t)
	r := w.start(withMicrosoft).get(callbackPath + "?error=access_denied&error_description=" + url.QueryEscape("<b>planted</b>"))
	message := loginErrorIn(t, r.is(302).location(), w.publicURL+"/dash")
	says(t, message, "cancelled")
	equal(t, "whether the query is echoed", mentions(message+string(r.body), "planted"), false)
}

func TestRedirectsThatAreRefused(t *testing.T) {
	w := newWorld(t)
	s := w.start(withMicrosoft, func(s *config.Settings) { s.RedirectHosts = "localhost,127.0.0.1,*.example.test" })
	for _, redirect := range []string{
		"http://localhost:x@other.example/", "http://steve@localhost/", "http://localhost/#part", "/dash", "//localhost/",
		"javascript:alert(1)", "ftp://localhost/", `http://localhost\.other.example/`, "http://localhost/\r\nX: y",
		"https://example.test/", "https://notexample.test/", "https://a.example.test.other.example/", w.publicURL + exchangePath,
	} {
		s.get(loginTo(redirect)).errorPage(400, "400", "redirect")
	}
	const allowed = "https://wiki.example.test/in?a=1&b=2"
	tokenIn(t, s.visitor(w).signInFrom(loginTo(allowed), "Steve").movesOnTo(), allowed)
}

// badState checks the answer to a callback whose state does not count.
func (r reply) badState(w *world) {
	r.t.Helper()
	says(r.t, loginErrorIn(r.t, r.is(302).hasHeader("Set-Cookie", "").location(), w.publicURL+"/dash"), "Start again")
}

func TestStateWorksOnceAndInOneBrowser(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s := w.start(withMicrosoft)
		v, other := s.visitor(w), s.visitor(w)
		callback, secondTab := v.pickAccount(loginPath, asPlayer("Steve")), v.pickAccount(loginPath, asPlayer("Steve"))
		other.get(loginPath).is(302)

		s.get(callback).badState(w)
		other.get(callback).badState(w)
		v.get(callbackPath + "?code=x").badState(w)
		v.get(callbackPath + "?code=x&state=unknown").badState(w)
		equal(t, "calls to the token route", w.mojang.Calls(sandbox.RouteToken), 0)

		v.get(callback).ok()
		first := claimsOf(t, v.cookie(sharedCookie)).SessionID
		v.get(callback).badState(w)
		v.get(secondTab).ok()
		if claimsOf(t, v.cookie(sharedCookie)).SessionID == first {
			t.Error("a second sign-in kept the first one's session")
		}

		query, err := url.ParseQuery(callback[len(callbackPath)+1:])
		check(t, err)
		for _, secret := range []string{query.Get("code"), query.Get("state"), v.cookie(sharedCookie), s.account("Steve").AccessToken} {
			equal(t, "log lines with "+secret, s.log.count(secret), 0)
		}
	})
}

func TestStateLastsTenMinutes(t *testing.T) {
	w := newWorld(t)
	v := w.start(withMicrosoft).visitor(w)
	inTime, late := v.pickAccount(loginPath, asPlayer("Steve")), v.pickAccount(loginPath, asPlayer("Steve"))
	w.clock.advance(10*time.Minute - time.Second)
	v.get(inTime).ok()
	w.clock.advance(2 * time.Second)
	v.get(late).badState(w)
}

func TestStateRacesThroughTwoServers(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		servers := []*replica{w.start(withMicrosoft), w.start(withMicrosoft)}
		v := servers[0].visitor(w)
		for round := 1; round <= 3; round++ {
			callback := v.pickAccount(loginPath, asPlayer("Steve"))
			replies := make([]reply, 20)
			var wg sync.WaitGroup
			for i := range replies {
				wg.Go(func() { replies[i] = v.at(servers[i%2].url).get(callback) })
			}
			wg.Wait()
			for _, r := range replies {
				if r.status != http.StatusOK {
					r.badState(w)
				}
			}
			// Microsoft's code is single-use too, and would hide a state that was spent twice.
			equal(t, "calls to the token route", w.mojang.Calls(sandbox.RouteToken), round)
			equal(t, "the number of sessions", len(servers[1].sessions(v.cookie(dashCookie), "").Items), round)
		}
	})
}

func TestModAndMicrosoftAreOnePlayer(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s := w.start(withMicrosoft)
		mod, browser := s.login("Steve"), s.manager(w, "Steve")
		equal(t, "the mod's player", s.self(mod).UserID, s.account("Steve").ID)
		equal(t, "the browser's player", s.self(browser).UserID, s.account("Steve").ID)
		var methods []string
		for _, session := range s.sessions(browser, "").Items {
			methods = append(methods, session.Method)
		}
		sameSet(t, "the list of sessions", methods, "join", "microsoft")
		equal(t, "the number of join-based logins", len(s.history(browser, "")), 1)
	})
}
