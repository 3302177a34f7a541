package oidc

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	gooidc "github.com/coreos/go-oidc/v3/oidc"

	. "irondoor/e2e/rig"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
	"irondoor/internal/server/doctor"
	"irondoor/internal/store"
)

// listener is an app that takes logout notices.
type listener struct {
	Party
	*Backchannel
}

func newListener(w *World, c Client, slug string) listener {
	notices := NewBackchannel(w.T)
	return listener{w.AddApp(c, slug, notices.URL), notices}
}

func waiting(w *World) int { return w.Number(`SELECT COUNT(*) FROM logout_notices`) }

func unavailable(w http.ResponseWriter, _ *http.Request) {
	w.WriteHeader(http.StatusServiceUnavailable)
}

func hangs(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }

// failedTimes waits until a notice has failed so often, and lets its pause go by.
func failedTimes(w *World, n int) {
	w.T.Helper()
	db := PlainSQL(w.T, w.DSN)
	Eventually(w.T, "the notice has failed", func() bool {
		return len(SelectAll(w.T, db, fmt.Sprint(`SELECT 1 FROM logout_notices WHERE failures >= `, n))) > 0
	})
	w.Clock.Advance(5 * time.Minute)
}

func TestBackChannelLogoutPlan(t *testing.T) {
	t.Parallel()
	t.Run("oidcc-backchannel-rp-initiated-logout", func(t *testing.T) {
		w := NewWorld(t)
		s := w.Start(WithMicrosoft)
		wiki, alex := newListener(w, s.Client, "wiki"), s.Visitor(w).SignIn("Alex")
		set := wiki.Tokens(alex, "nonce", "n")
		alex.Get(logoutLink("id_token_hint", set.ID, "post_logout_redirect_uri", SiteFarewell)).Is(302)
		raw := wiki.Await(set.ID)

		// An app checks it as §2.6 says, beginning as for an ID token.
		provider, err := gooidc.NewProvider(t.Context(), s.URL)
		Check(t, err)
		checked, err := provider.Verifier(&gooidc.Config{ClientID: "wiki", Now: w.Clock.Now}).Verify(t.Context(), raw)
		Check(t, err)
		Equal(t, "its life", checked.Expiry.Sub(checked.IssuedAt), 2*time.Minute)
		parts := strings.Split(raw, ".")
		Says(t, string(Unbase64(t, parts[0])), `"typ":"logout+jwt"`) // §2.4
		claims := ExactFields(t, Unbase64(t, parts[1]), "iss", "sub", "aud", "iat", "exp", "jti", "sid", "events")
		Equal(t, "events", string(claims["events"]), `{"http://schemas.openid.net/event/backchannel-logout":{}}`)
	})
}

func TestEachEndingTellsTheApp(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(w.WithAdmins("Kai"), Unlimited)
		kai, groups, shell := s.Member(w, "Kai"), w.Groups(), identity.Shell()
		bystander := newListener(w, s.Client, "bystander")
		bystander.Tokens(kai)
		type visit struct {
			app     listener
			name    string
			browser Client
			set     TokenSet
		}
		bearer := func(v visit) Client { return s.Bearer(v.browser.Cookie(DashCookie)) }
		ended := map[string]visit{}
		for cause, end := range map[string]func(visit){
			"ban":               func(v visit) { kai.PostForm(PlayerPage(w.UUID(v.name))+"/ban", nil).Is(303) },
			"erasure":           func(v visit) { bearer(v).Delete(SelfPath).Is(204) },
			"withdrawn-consent": func(v visit) { bearer(v).Delete(GrantsPath + "/" + v.app.ID).Is(204) },
			"lost-group": func(v visit) {
				_, err := groups.Add(t.Context(), shell, "builders", []string{w.UUID(v.name)})
				Check(t, err)
				w.EditService(v.app.ID, registry.Draft{AllowedGroups: []string{"builders"}})
				Equal(t, "the member's session", v.app.Active(v.set.Access), true)
				kai.Delete(GroupsPath + "/builders/members/" + w.UUID(v.name)).Ok()
			},
			"denied-group":            func(v visit) { w.EditService(v.app.ID, registry.Draft{DeniedGroups: []string{"everyone"}}) },
			"sign-out-in-dash":        func(v visit) { v.browser.PostForm("/dash/signout", nil).Is(303) },
			"sign-out-everywhere":     func(v visit) { bearer(v).Delete(SessionsPath).Is(204) },
			"sign-out-by-an-admin":    func(v visit) { kai.PostForm(PlayerPage(w.UUID(v.name))+"/signout", nil).Is(303) },
			"sign-out-at-another-app": func(v visit) { confirm(v.browser, logoutLink("client_id", "bystander")).Ok() },
			"sign-out-after-a-second-sign-in": func(v visit) {
				v.browser.SignIn(v.name)
				Equal(t, "the session after the second sign-in", v.app.Active(v.set.Access), true)
				v.browser.PostForm("/dash/signout", nil).Is(303)
			},
			"another-player-in-the-browser": func(v visit) { v.browser.SignIn("Steve") },
			"revocation":                    func(v visit) { v.app.Call("revoke", "token", v.set.Access).Ok() },
			"disabled-service":              func(v visit) { kai.Patch(v.app.ID, ServiceDraft{Disabled: new(true)}).Ok() },
			"deleted-service":               func(v visit) { kai.Delete(ServicesPath + "/" + v.app.ID).Is(204) },
		} {
			v := visit{app: newListener(w, s.Client, cause), name: fmt.Sprint("Alex", len(ended))}
			v.browser = s.Visitor(w).SignIn(v.name)
			v.set = v.app.Tokens(v.browser, "scope", "openid")
			end(v)
			ended[cause] = v
		}
		db := PlainSQL(t, w.DSN)
		Eventually(t, "no notice waits", func() bool { return len(SelectAll(t, db, `SELECT 1 FROM logout_notices`)) == 0 })
		for cause, v := range ended {
			if n := len(v.app.Taken()); n != 1 {
				t.Errorf("%s gave %d notices, want 1", cause, n)
			} else {
				InOrder(t, "the audience", ClaimsOf(t, v.app.Await(v.set.ID)).Audience, cause)
			}
		}
		Equal(t, "the notices of sessions that go on", len(bystander.Taken()), 0)
	})
}

func TestABanReachesAnAppLongAfterItsAccessTokenExpired(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(WithMicrosoft)
	wiki := newListener(w, s.Client, "wiki")
	set := wiki.Tokens(s.Member(w, "Alex"), "scope", "openid")
	w.Clock.Advance(29 * Day)
	Equal(t, "the access token's being active", wiki.Active(set.Access), false)
	w.BanPlayer("Alex")
	wiki.Await(set.ID)
}

func TestEachOfVeryManySessionsGetsItsNotice(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(WithMicrosoft)
		w.PileUp(newListener(w, s.Client, "wiki").Tokens(s.Member(w, "Alex")).Access, 1100) // more than one range
		s.Stop()
		w.BanPlayer("Alex")
		Equal(t, "the notices", waiting(w), 1101)
	})
}

func TestANoticeWaitsForAnAppThatIsDownAndAdminsSeeIt(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		const complaint = "wiki has not taken its logout notices"
		s := w.Start(w.WithAdmins("Kai"))
		wiki, kai := newListener(w, s.Client, "wiki"), s.Member(w, "Kai")
		set := wiki.Tokens(s.Member(w, "Alex"))
		wiki.Fails(unavailable)
		w.BanPlayer("Alex")
		failedTimes(w, 1)
		Equal(t, "a complaint after one failure", Mentions(string(kai.Get("/dash/admin").Ok().Body), complaint), false)
		failedTimes(w, 2)
		failedTimes(w, 3)
		for _, page := range []string{"/dash/admin", "/dash/services/wiki"} {
			Says(t, string(kai.Get(page).Ok().Body), complaint, "503")
		}
		shown, err := w.Command("service", "show", "wiki").CombinedOutput()
		Check(t, err)
		Says(t, string(shown), complaint)
		w.Diagnose(0).Has("logout notices", doctor.Warning, complaint)
		Equal(t, "the warnings in the log", s.Log.Count("keeps failing", "wiki"), 1)

		wiki.Fails(nil)
		Eventually(t, "the notice arrives", func() bool {
			w.Clock.Advance(time.Second)
			return len(wiki.Taken()) > 0
		})
		Equal(t, "the token's being fresh", ClaimsOf(t, wiki.Await(set.ID)).IssuedAt.After(ClaimsOf(t, set.ID).IssuedAt.Add(10*time.Minute)), true)
		Eventually(t, "the complaint is gone", func() bool { return !Mentions(string(kai.Get("/dash/admin").Ok().Body), complaint) })
	})
}

func TestANoticeOutlivesAKillWhileItIsSent(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(WithMicrosoft)
		wiki := newListener(w, s.Client, "wiki")
		set := wiki.Tokens(s.Member(w, "Alex"))
		s.Stop()
		wiki.Fails(hangs)
		w.BanPlayer("Alex")
		doomed := w.Spawn()
		Eventually(t, "the notice is on its way", func() bool { return wiki.Refused() > 0 })
		Check(t, doomed.Cmd.Process.Kill())
		doomed.Wait()
		wiki.Fails(nil)
		w.Clock.Advance(time.Hour)
		w.Start()
		wiki.Await(set.ID)
	})
}

func TestAHangingAppDelaysNobodyElse(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(WithMicrosoft)
		stuck, wiki := newListener(w, s.Client, "stuck"), newListener(w, s.Client, "wiki")
		alex, steve := s.Member(w, "Alex"), s.Member(w, "Steve")
		// A sender that served apps in turn would need a minute and more for these.
		w.PileUp(stuck.Tokens(alex).Access, 300)
		stuck.Fails(hangs)
		w.BanPlayer("Alex")
		Eventually(t, "the app hangs", func() bool { return stuck.Refused() > 0 })
		set := wiki.Tokens(steve)
		steve.Post(LogoutPath, "").Is(204)
		wiki.Await(set.ID)
		s.Login("Noor")
	})
}

func TestTwoReplicasSendEachNoticeOnce(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(WithMicrosoft)
		w.Start()
		wiki, db := newListener(w, s.Client, "wiki"), PlainSQL(t, w.DSN)
		w.PileUp(wiki.Tokens(s.Member(w, "Alex")).Access, 79)
		w.BanPlayer("Alex")
		Eventually(t, "no notice waits", func() bool { return len(SelectAll(t, db, `SELECT 1 FROM logout_notices`)) == 0 })
		sessions := map[string]bool{}
		for _, raw := range wiki.Taken() {
			sessions[ClaimsOf(t, raw).SessionID] = true
		}
		Equal(t, "the sessions told of", len(sessions), 80)
		if sent := len(wiki.Taken()); sent > 80+16 { // a batch may time out on a busy machine, and be sent again
			t.Errorf("%d notices were sent", sent)
		}
	})
}

func TestANoticeFollowsNoRedirectButANewURL(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(WithMicrosoft)
	wiki, moved := newListener(w, s.Client, "wiki"), NewBackchannel(t)
	set := wiki.Tokens(s.Member(w, "Alex"))
	wiki.Fails(http.RedirectHandler(moved.URL, http.StatusTemporaryRedirect).ServeHTTP)
	w.BanPlayer("Alex")
	failedTimes(w, 1)
	Equal(t, "the notices that were passed on", len(moved.Taken()), 0)
	w.EditService("wiki", registry.Draft{BackchannelURL: &moved.URL})
	moved.Await(set.ID)
}

func TestAnErasedPlayersNoticeIsKeptForADayAtMost(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s, id := w.Start(WithMicrosoft), w.UUID("Alex")
		wiki, alex := newListener(w, s.Client, "wiki"), s.Member(w, "Alex")
		wiki.Tokens(alex)
		wiki.Fails(unavailable)
		alex.Delete(SelfPath).Is(204)
		s.Stop()
		w.Clock.Advance(Day - time.Second)
		w.Sweep()
		SameSet(t, "the tables that know the player", w.TablesHolding(id), "logout_notices")
		w.Clock.Advance(2 * time.Second)
		w.Sweep()
		SameSet(t, "the tables that know the player after a day", w.TablesHolding(id))
		if !store.IsPostgres(w.DSN) && w.FilesHold(id) {
			t.Error("the database's files still hold the UUID")
		}
	})
}

// The table of routes tries a logout token on the API, userinfo and the gate, and the
// test of the Go guard tries it there.
func TestALogoutTokenIsNoOtherToken(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(WithMicrosoft)
	wiki, alex := newListener(w, s.Client, "wiki"), s.Visitor(w).SignIn("Alex")
	ended, live := wiki.Tokens(alex), wiki.Tokens(alex)
	wiki.Call("revoke", "token", ended.Access).Ok()
	raw := wiki.Await(ended.ID)
	Equal(t, "its being active", wiki.Active(raw), false)
	wiki.Refresh(raw).Fault(400, "invalid_grant")
	wiki.Trade(raw).Fault(400, "invalid_grant")
	asks(alex, logoutLink("id_token_hint", raw))
	wiki.SentBack(alex.Get(wiki.Link("prompt", "none", "id_token_hint", raw)).Location(), "login_required")

	for _, other := range []string{live.ID, live.Access} { // an app tells them apart by these two (§2.6, §4.1)
		parts := strings.Split(other, ".")
		Equal(t, "a logout token's typ", Mentions(string(Unbase64(t, parts[0])), "logout"), false)
		Equal(t, "a logout token's events", Mentions(string(Unbase64(t, parts[1])), `"events"`), false)
	}
}
