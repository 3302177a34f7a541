package signin

import (
	"net/http"
	"net/url"
	"sync"
	"testing"
	"time"

	. "irondoor/e2e/rig"
	"irondoor/internal/config"
	"irondoor/internal/sandbox"
)

func TestLoginAsksMicrosoftWithPKCE(t *testing.T) {
	w := NewWorld(t)
	v := w.Start(WithMicrosoft).Visitor(w).With("Host", "other.test").With("X-Forwarded-Host", "other.test")
	ask := func() url.Values {
		to, err := url.Parse(v.Get(LoginPath).Is(302).HasHeader("Cache-Control", "no-store").Location())
		Check(t, err)
		return to.Query()
	}
	first, second := ask(), ask()
	for name, want := range map[string]string{
		"client_id": sandbox.ClientID, "client_secret": "", "response_type": "code", "redirect_uri": w.PublicURL + CallbackPath,
		"scope": "XboxLive.signin offline_access", "prompt": "select_account", "code_challenge_method": "S256",
	} {
		Equal(t, name, first.Get(name), want)
	}
	for _, name := range []string{"state", "code_challenge"} {
		if first.Get(name) == second.Get(name) {
			t.Errorf("two sign-ins share the %s %q", name, first.Get(name))
		}
	}
}

func TestEachTroubleHasItsOwnMessage(t *testing.T) {
	w := NewWorld(t)
	s, site := w.Start(WithMicrosoft), NewSite(t)+"/back?page=2"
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
		v := s.Visitor(w)
		r := v.Get(v.PickAccount(LoginTo(site), url.Values{"trouble": {trouble}})).Is(302).HasHeader("Set-Cookie", "")
		message := LoginErrorIn(t, r.Location(), site)
		Says(t, message, words...)
		if seen[message] != "" || Mentions(message, "MICROSOFT_") {
			t.Errorf("%s gets %q, which names a setting or is also for %q", trouble, message, seen[message])
		}
		seen[message] = trouble
	}
	Equal(t, "log lines on where to apply", s.Log.Count("MICROSOFT_CLIENT_ID", "aka.ms/mce-reviewappid"), 1)
	Equal(t, "log lines on the expired secret", s.Log.Count("MICROSOFT_CLIENT_SECRET", "expired"), 1)
	Equal(t, "log lines with the secret", s.Log.Count(sandbox.ClientSecret), 0)
}

func TestOperatorsMistakeIsLoggedByItsSetting(t *testing.T) {
	for setting, mistake := range map[string]func(*config.Settings){
		"MICROSOFT_CLIENT_SECRET": func(s *config.Settings) { s.MicrosoftClientSecret = "mistyped" },
		"MICROSOFT_SCOPES":        func(s *config.Settings) { s.MicrosoftScopes = "openid" },
	} {
		t.Run(setting, func(t *testing.T) {
			w := NewWorld(t)
			s := w.Start(WithMicrosoft, mistake)
			atStart := s.Log.Count(setting)
			s.Visitor(w).SignInFrom(LoginPath, "Steve").ErrorPage(503, "not set up correctly")
			Equal(t, "new log lines that name it", s.Log.Count(setting)-atStart, 1)
			Equal(t, "calls to the token route", w.Mojang.Calls(sandbox.RouteToken), 1)
		})
	}
}

func TestDeniedWithoutAState(t *testing.T) {
	w := NewWorld(t)
	r := w.Start(WithMicrosoft).Get(CallbackPath + "?error=access_denied&error_description=" + url.QueryEscape("<b>planted</b>"))
	message := LoginErrorIn(t, r.Is(302).Location(), w.PublicURL+"/dash")
	Says(t, message, "cancelled")
	Equal(t, "whether the query is echoed", Mentions(message+string(r.Body), "planted"), false)
}

func TestRedirectsThatAreRefused(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(WithMicrosoft, func(s *config.Settings) { s.RedirectHosts = "localhost,127.0.0.1,*.example.test" })
	for _, redirect := range []string{
		"http://localhost:x@other.example/", "http://steve@localhost/", "http://localhost/#part", "/dash", "//localhost/",
		"javascript:alert(1)", "ftp://localhost/", `http://localhost\.other.example/`, "http://localhost/\r\nX: y",
		"https://example.test/", "https://notexample.test/", "https://a.example.test.other.example/", w.PublicURL + ExchangePath,
	} {
		s.Get(LoginTo(redirect)).ErrorPage(400, "400", "redirect")
	}
	const allowed = "https://wiki.example.test/in?a=1&b=2"
	TokenIn(t, s.Visitor(w).SignInFrom(LoginTo(allowed), "Steve").MovesOnTo(), allowed)
}

func TestStateWorksOnceAndInOneBrowser(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(WithMicrosoft)
		v, other := s.Visitor(w), s.Visitor(w)
		callback, secondTab := v.PickAccount(LoginPath, AsPlayer("Steve")), v.PickAccount(LoginPath, AsPlayer("Steve"))
		other.Get(LoginPath).Is(302)

		s.Get(callback).BadState(w)
		other.Get(callback).BadState(w)
		v.Get(CallbackPath + "?code=x").BadState(w)
		v.Get(CallbackPath + "?code=x&state=unknown").BadState(w)
		Equal(t, "calls to the token route", w.Mojang.Calls(sandbox.RouteToken), 0)

		v.Get(callback).Ok()
		first := ClaimsOf(t, v.Cookie(SharedCookie)).SessionID
		v.Get(callback).BadState(w)
		v.Get(secondTab).Ok()
		if ClaimsOf(t, v.Cookie(SharedCookie)).SessionID == first {
			t.Error("a second sign-in kept the first one's session")
		}

		query, err := url.ParseQuery(callback[len(CallbackPath)+1:])
		Check(t, err)
		for _, secret := range []string{query.Get("code"), query.Get("state"), v.Cookie(SharedCookie), s.Account("Steve").AccessToken} {
			Equal(t, "log lines with "+secret, s.Log.Count(secret), 0)
		}
	})
}

func TestStateLastsTenMinutes(t *testing.T) {
	w := NewWorld(t)
	v := w.Start(WithMicrosoft).Visitor(w)
	inTime, late := v.PickAccount(LoginPath, AsPlayer("Steve")), v.PickAccount(LoginPath, AsPlayer("Steve"))
	w.Clock.Advance(10*time.Minute - time.Second)
	v.Get(inTime).Ok()
	w.Clock.Advance(2 * time.Second)
	v.Get(late).BadState(w)
}

func TestStateRacesThroughTwoServers(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		servers := []*Replica{w.Start(WithMicrosoft), w.Start(WithMicrosoft)}
		v := servers[0].Visitor(w)
		for round := 1; round <= 3; round++ {
			callback := v.PickAccount(LoginPath, AsPlayer("Steve"))
			replies := make([]Reply, 20)
			var wg sync.WaitGroup
			for i := range replies {
				wg.Go(func() { replies[i] = v.At(servers[i%2].URL).Get(callback) })
			}
			wg.Wait()
			for _, r := range replies {
				if r.Status != http.StatusOK {
					r.BadState(w)
				}
			}
			// Microsoft's code is single-use too, and would hide a state that was spent twice.
			Equal(t, "calls to the token route", w.Mojang.Calls(sandbox.RouteToken), round)
			Equal(t, "the number of sessions", len(servers[1].Sessions(v.Cookie(DashCookie), "").Items), round)
		}
	})
}

func TestModAndMicrosoftAreOnePlayer(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(WithMicrosoft)
		mod, browser := s.Login("Steve"), s.Manager(w, "Steve")
		Equal(t, "the mod's player", s.Self(mod).UserID, s.Account("Steve").ID)
		Equal(t, "the browser's player", s.Self(browser).UserID, s.Account("Steve").ID)
		var methods []string
		for _, session := range s.Sessions(browser, "").Items {
			methods = append(methods, session.Method)
		}
		SameSet(t, "the list of sessions", methods, "join", "microsoft")
		Equal(t, "the number of join-based logins", len(s.History(browser, "")), 1)
	})
}
