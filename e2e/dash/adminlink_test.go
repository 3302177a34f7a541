package dash

import (
	"fmt"
	"sync"
	"testing"
	"time"

	. "irondoor/e2e/rig"
	"irondoor/internal/account"
)

const adminPage = "/dash/admin"

// adminLink returns the path of a new link.
func adminLink(w *World) string {
	link, err := (&account.Accounts{DB: OpenStore(w.T, w.DSN), Now: w.Clock.Now}).NewAdminLink(w.T.Context(), "")
	Check(w.T, err)
	return link
}

func TestAnAdminLinkIsSpentOnlyByConfirming(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(WithMicrosoft, WithGame)
		link, steve := adminLink(w), s.Visitor(w)
		Equal(t, "the codes in the database", len(w.TablesHolding(ValueOf(link))), 0)
		Equal(t, "a stranger's being sent to sign in", s.PostForm(link, nil).TurnedAway(w), true)
		Equal(t, "a mod's being sent to sign in", s.With("Cookie", DashCookie+"="+s.Login("Steve")).PostForm(link, nil).TurnedAway(w), true)
		Says(t, steve.CarryOnByCode(w, link, s.GameCode("Steve")), link)
		steve.Get(link).Ok()
		steve.With("Origin", "https://other.example.test").PostForm(link, nil).Is(403)
		steve.With("Sec-Fetch-Site", "same-site").PostForm(link, nil).Is(403)
		steve.Get(adminPage).ErrorPage(403, "for admins")

		steve.PostForm(link, nil).Is(303)
		steve.Get(adminPage).Ok()
		Says(t, string(steve.Get(adminPage+"/audit").Ok().Body), "admin link was used by")
		Equal(t, "the entries", w.Number(`SELECT COUNT(*) FROM audit WHERE action = 'player.admin_link' AND actor_id = $1`, w.UUID("Steve")), 1)
		Equal(t, "the codes in the log", s.Log.Count(ValueOf(link)), 0)
		alex := s.Member(w, "Alex")
		alex.PostForm(link, nil).ErrorPage(400, "used already")
		alex.Get(adminPage).Is(403)
	})
}

func TestAnAdminLinkLastsFifteenMinutes(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		steve, link := w.Start(WithMicrosoft).Member(w, "Steve"), adminLink(w)
		w.Clock.Advance(15*time.Minute - time.Second)
		steve.Get(link).Ok()
		w.Clock.Advance(time.Second)
		for _, path := range []string{link, account.AdminLinkPath, link + "x"} {
			steve.PostForm(path, nil).ErrorPage(400, "no longer works")
		}
		steve.Get(adminPage).Is(403)
	})
}

func TestAnAdminLinksPowersStayInItsSession(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s, other := w.Start(WithMicrosoft), w.Start(WithMicrosoft)
		steve, earlier := s.Member(w, "Steve"), s.Manager(w, "Steve")
		steve.At(other.URL).Get(GroupsPath).Is(403) // so that it is remembered there
		steve.PostForm(adminLink(w), nil).Is(303)
		Eventually(t, "the other replica knows", func() bool { return steve.At(other.URL).Get(GroupsPath).Status == 200 })

		p := Party{Client: s.Client, Issuer: w.PublicURL, ID: "shop", Secret: steve.Register(DraftOf("shop")).ClientSecret}
		steve.SetLevel("shop", "original").Ok()
		w.AddSite("map", "https://map.example.test", "")
		shared := steve.Cookie(SharedCookie)
		for what, token := range map[string]string{
			"an earlier sign-in":    earlier,
			"a later sign-in":       s.Manager(w, "Steve"),
			"a mod's token":         s.Login("Steve"),
			"the shared cookie":     shared,
			"its exchange":          s.With("Cookie", SharedCookie+"="+shared).Exchange().AccessToken,
			"a service's token":     steve.ServiceToken("shop"),
			"an OpenID token":       p.Tokens(steve).Access,
			"a gated site's cookie": ValueOf(steve.SiteCookie("map")),
		} {
			if !s.Bearer(token).Get(GroupsPath).TurnedAway(w) || !s.With("Cookie", DashCookie+"="+token).Get(adminPage).TurnedAway(w) {
				t.Errorf("%s has an admin's powers", what)
			}
		}
		steve.PostForm("/dash/signout", nil).Is(303)
		steve.Get(GroupsPath).Is(401)
	})
}

func TestARacedAdminLinkMakesOneAdmin(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		servers, link := []*Replica{w.Start(WithMicrosoft), w.Start(WithMicrosoft)}, adminLink(w)
		var players []Client
		for i := range 6 {
			players = append(players, servers[0].Member(w, fmt.Sprint("Player", i)).At(servers[i%2].URL))
		}
		var wg sync.WaitGroup
		for _, player := range players {
			wg.Go(func() { player.PostForm(link, nil) })
		}
		wg.Wait()
		Equal(t, "the admins", w.Number(`SELECT COUNT(*) FROM sessions WHERE is_admin`), 1)
	})
}
