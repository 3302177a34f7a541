package dash

import (
	"bytes"
	"image/png"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	. "irondoor/e2e/rig"
	"irondoor/internal/account"
	"irondoor/internal/identity"
	"irondoor/internal/sandbox"
	"irondoor/internal/store"
)

func TestAccountRoutesNeedAccountManageAsBearer(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(WithMicrosoft)
	v, mod := s.Visitor(w).SignIn("Steve"), s.Login("Steve")
	for _, route := range [][2]string{
		{"GET", SessionsPath}, {"DELETE", SessionsPath}, {"DELETE", SessionsPath + "/" + ClaimsOf(t, mod).SessionID},
		{"GET", ExportPath}, {"DELETE", SelfPath},
	} {
		v.Send(route[0], route[1], nil).Refused(401, "invalid_token")
		for _, token := range []string{mod, v.Cookie(SharedCookie)} {
			s.Bearer(token).Send(route[0], route[1], nil).Refused(403, "insufficient_scope", ManageScope)
		}
	}
	s.CheckToken(mod).Ok()
}

func TestSessionsArePagedNewestFirst(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(WithMicrosoft)
		token := s.Manager(w, "Steve")
		own := ClaimsOf(t, token).SessionID
		want := []string{own}
		for range 5 {
			w.Clock.Advance(time.Minute)
			want = slices.Insert(want, 0, ClaimsOf(t, s.Login("Steve")).SessionID)
		}
		s.Logout(s.Login("Steve")).Is(204)
		s.Login("Alex")

		var got []string
		cursor := ""
		for range 3 {
			page := s.Sessions(token, "?limit=2&cursor="+url.QueryEscape(cursor))
			for _, session := range page.Items {
				got = append(got, session.ID)
				Equal(t, "current", session.Current, session.ID == own)
			}
			cursor = page.NextCursor
			s.Manager(w, "Steve") // a new session must not shift the later pages
		}
		Equal(t, "the sessions", strings.Join(got, " "), strings.Join(want, " "))
		Equal(t, "the last page's cursor", cursor, "")
		s.Bearer(token).Get(SessionsPath+"?limit=0").Refused(400, "invalid_request", "limit")
		s.Bearer(token).Get(SessionsPath+"?cursor=nonsense").Refused(400, "invalid_request", "cursor")
	})
}

func TestPagingLosesNoSessionOfTheSameInstant(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(WithMicrosoft)
		var token, cursor string
		var got, want []string
		for range 4 {
			token = s.Manager(w, "Steve")
			want = append(want, ClaimsOf(t, token).SessionID)
		}
		for range want {
			page := s.Sessions(token, "?limit=1&cursor="+url.QueryEscape(cursor))
			got, cursor = append(got, page.Items[0].ID), page.NextCursor
		}
		SameSet(t, "the list of sessions", got, want...)
	})
}

func TestEndingSessions(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(WithMicrosoft)
		v := s.Visitor(w).SignIn("Steve")
		steve := s.Bearer(v.Cookie(DashCookie))
		first, second, alex := s.Login("Steve"), s.Login("Steve"), s.Login("Alex")
		path := func(token string) string { return SessionsPath + "/" + ClaimsOf(t, token).SessionID }

		steve.Delete(path(alex)).Refused(404, "not_found")
		v.Post("/dash/sessions/"+ClaimsOf(t, alex).SessionID+"/end", "").ErrorPage(404, "no such session")
		for _, id := range []string{"unknown", "%00", "%ff"} {
			steve.Delete(SessionsPath+"/"+id).Refused(404, "not_found")
		}

		steve.Delete(path(first)).Is(204)
		steve.Delete(path(first)).Refused(404, "not_found")
		s.CheckToken(first).Is(401)
		s.CheckToken(second).Ok()

		steve.Delete(SessionsPath).Is(204)
		s.CheckToken(second).Is(401)
		steve.Get(SessionsPath).Is(401)
		v.Get(AccountPage).Is(303)
		s.CheckToken(alex).Ok()
	})
}

func TestExportAndErasure(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s, other := w.Start(WithMicrosoft, BehindProxy), w.Start()
		spent := s.Prove("Steve")
		mod := s.From("203.0.113.5").With("User-Agent", "Totems/1.2").Redeem(spent)
		token, ended, alex := s.Manager(w, "Steve"), s.Login("Steve"), s.Login("Alex")
		s.Logout(ended).Is(204)
		other.CheckToken(mod).Ok()

		data := s.Export(token)
		Equal(t, "the UUID", data.Player.UserID, s.Account("Steve").ID)
		Equal(t, "the name", data.Player.Name, "Steve")
		Equal(t, "the number of sessions", len(data.Sessions), 3)
		for _, want := range []LiveSession{
			{ID: ClaimsOf(t, mod).SessionID, Method: "join", IP: "203.0.113.5", UserAgent: "Totems/1.2"},
			{ID: ClaimsOf(t, ended).SessionID, Method: "join", IP: "127.0.0.1", UserAgent: "Go-http-client/1.1", Ended: true},
		} {
			if !slices.Contains(data.Sessions, want) {
				t.Errorf("the export has %+v, but not %+v", data.Sessions, want)
			}
		}

		s.Bearer(token).Delete(SelfPath).Is(204)
		s.CheckToken(token).Is(401)
		s.CheckToken(mod).Is(401)
		other.AwaitRefusal(mod)
		s.CheckToken(alex).Ok()
		s.Answer("Steve", Challenge{ServerID: spent.ServerID, JoinToken: spent.JoinToken})
		s.Verify(spent).Refused(401, "join_used")

		w.Clock.Advance(time.Hour)
		data = s.Export(s.Manager(w, "Steve"))
		Equal(t, "the number of sessions after coming back", len(data.Sessions), 1)
		Equal(t, "the player's createdAt", data.Player.CreatedAt.Unix(), w.Clock.Now().Unix())
	})
}

func TestBanOutlivesErasure(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(WithMicrosoft)
		id := s.Self(s.Manager(w, "Steve")).UserID
		w.Run("player", "ban", id)
		// A ban ends the token that an erasure needs, so over HTTP only a race gives this order.
		db, err := store.OpenExisting(t.Context(), w.DSN)
		Check(t, err)
		Check(t, (&account.Accounts{DB: db, Now: w.Clock.Now}).Erase(t.Context(), identity.UUID(id)))
		Check(t, db.Close())
		s.Verify(s.Prove("Steve")).Refused(403, "player_banned")
		s.Visitor(w).SignInFrom(LoginPath, "Steve").ErrorPage(403, "banned")

		w.Run("player", "unban", id)
		Equal(t, "the number of sessions after coming back", len(s.Export(s.Manager(w, "Steve")).Sessions), 1)
	})
}

func TestFaces(t *testing.T) {
	w := NewWorld(t)
	s := w.Start()
	face := func(id string) []byte {
		r := s.Get("/v1/players/"+id+"/face.png").Ok().HasHeader("Content-Type", "image/png")
		_, err := png.Decode(bytes.NewReader(r.Body))
		Check(t, err)
		return r.Body
	}
	generated := face(s.Account("Alex").ID)
	Equal(t, "calls to Mojang for a stranger", w.Mojang.Calls(sandbox.RouteSessionProfile), 0)

	id := s.Self(s.Login("Steve")).UserID
	if cut := face(id); bytes.Equal(cut, generated) || !bytes.Equal(cut, face(Undashed(id))) {
		t.Error("Steve's face is Alex's, or changes between calls")
	}
	Equal(t, "downloads of the skin", w.Mojang.Calls(sandbox.RouteTexture), 1)
	s.Get("/v1/players/Steve/face.png").Refused(400, "invalid_request", "UUID")
}
