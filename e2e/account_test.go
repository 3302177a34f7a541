package e2e

import (
	"bytes"
	"image/png"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"irondoor/internal/account"
	"irondoor/internal/identity"
	"irondoor/internal/sandbox"
	"irondoor/internal/store"
)

type liveSession struct {
	ID        string `json:"id"`
	Method    string `json:"method"`
	IP        string `json:"ip"`
	UserAgent string `json:"userAgent"`
	Current   bool   `json:"current"`
	Ended     bool   `json:"ended"`
}

type paged[T any] struct {
	Items      []T    `json:"items"`
	NextCursor string `json:"nextCursor"`
}

type export struct {
	Player struct {
		UserID    string    `json:"userId"`
		Name      string    `json:"name"`
		CreatedAt time.Time `json:"createdAt"`
	} `json:"player"`
	Sessions []liveSession `json:"sessions"`
}

func (c client) sessions(token, query string) paged[liveSession] {
	c.t.Helper()
	return decode[paged[liveSession]](c.bearer(token).get(sessionsPath + query).ok())
}

func (c client) export(token string) export {
	c.t.Helper()
	return decode[export](c.bearer(token).get(exportPath).ok().hasHeader("Cache-Control", "no-store"))
}

func TestAccountRoutesNeedAccountManageAsBearer(t *testing.T) {
	w := newWorld(t)
	s := w.start(withMicrosoft)
	v, mod := s.visitor(w).signIn("Steve"), s.login("Steve")
	for _, route := range [][2]string{
		{"GET", sessionsPath}, {"DELETE", sessionsPath}, {"DELETE", sessionsPath + "/" + claimsOf(t, mod).SessionID},
		{"GET", exportPath}, {"DELETE", selfPath},
	} {
		v.send(route[0], route[1], nil).refused(401, "invalid_token")
		for _, token := range []string{mod, v.cookie(sharedCookie)} {
			s.bearer(token).send(route[0], route[1], nil).refused(403, "insufficient_scope", manageScope)
		}
	}
	s.checkToken(mod).ok()
}

func TestSessionsArePagedNewestFirst(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s := w.start(withMicrosoft)
		token := s.manager(w, "Steve")
		own := claimsOf(t, token).SessionID
		want := []string{own}
		for range 5 {
			w.clock.advance(time.Minute)
			want = slices.Insert(want, 0, claimsOf(t, s.login("Steve")).SessionID)
		}
		s.logout(s.login("Steve")).is(204)
		s.login("Alex")

		var got []string
		cursor := ""
		for range 3 {
			page := s.sessions(token, "?limit=2&cursor="+url.QueryEscape(cursor))
			for _, session := range page.Items {
				got = append(got, session.ID)
				equal(t, "current", session.Current, session.ID == own)
			}
			cursor = page.NextCursor
			s.manager(w, "Steve") // a new session must not shift the later pages
		}
		equal(t, "the sessions", strings.Join(got, " "), strings.Join(want, " "))
		equal(t, "the last page's cursor", cursor, "")
		s.bearer(token).get(sessionsPath+"?limit=0").refused(400, "invalid_request", "limit")
		s.bearer(token).get(sessionsPath+"?cursor=nonsense").refused(400, "invalid_request", "cursor")
	})
}

func TestPagingLosesNoSessionOfTheSameInstant(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s := w.start(withMicrosoft)
		var token, cursor string
		var got, want []string
		for range 4 {
			token = s.manager(w, "Steve")
			want = append(want, claimsOf(t, token).SessionID)
		}
		for range want {
			page := s.sessions(token, "?limit=1&cursor="+url.QueryEscape(cursor))
			got, cursor = append(got, page.Items[0].ID), page.NextCursor
		}
		sameSet(t, "the list of sessions", got, want...)
	})
}

func TestEndingSessions(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s := w.start(withMicrosoft)
		v := s.visitor(w).signIn("Steve")
		steve := s.bearer(v.cookie(dashCookie))
		first, second, alex := s.login("Steve"), s.login("Steve"), s.login("Alex")
		path := func(token string) string { return sessionsPath + "/" + claimsOf(t, token).SessionID }

		steve.delete(path(alex)).refused(404, "not_found")
		v.post("/dash/sessions/"+claimsOf(t, alex).SessionID+"/end", "").errorPage(404, "no such session")
		for _, id := range []string{"unknown", "%00", "%ff"} {
			steve.delete(sessionsPath+"/"+id).refused(404, "not_found")
		}

		steve.delete(path(first)).is(204)
		steve.delete(path(first)).refused(404, "not_found")
		s.checkToken(first).is(401)
		s.checkToken(second).ok()

		steve.delete(sessionsPath).is(204)
		s.checkToken(second).is(401)
		steve.get(sessionsPath).is(401)
		v.get(accountPage).is(303)
		s.checkToken(alex).ok()
	})
}

func TestExportAndErasure(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s, other := w.start(withMicrosoft, behindProxy), w.start()
		spent := s.prove("Steve")
		mod := s.from("203.0.113.5").with("User-Agent", "Totems/1.2").redeem(spent)
		token, ended, alex := s.manager(w, "Steve"), s.login("Steve"), s.login("Alex")
		s.logout(ended).is(204)
		other.checkToken(mod).ok()

		data := s.export(token)
		equal(t, "the UUID", data.Player.UserID, s.account("Steve").ID)
		equal(t, "the name", data.Player.Name, "Steve")
		equal(t, "the number of sessions", len(data.Sessions), 3)
		for _, want := range []liveSession{
			{ID: claimsOf(t, mod).SessionID, Method: "join", IP: "203.0.113.5", UserAgent: "Totems/1.2"},
			{ID: claimsOf(t, ended).SessionID, Method: "join", IP: "127.0.0.1", UserAgent: "Go-http-client/1.1", Ended: true},
		} {
			if !slices.Contains(data.Sessions, want) {
				t.Errorf("the export has %+v, but not %+v", data.Sessions, want)
			}
		}

		s.bearer(token).delete(selfPath).is(204)
		s.checkToken(token).is(401)
		s.checkToken(mod).is(401)
		other.awaitRefusal(mod)
		s.checkToken(alex).ok()
		s.answer("Steve", challenge{ServerID: spent.ServerID, JoinToken: spent.JoinToken})
		s.verify(spent).refused(401, "join_used")

		w.clock.advance(time.Hour)
		data = s.export(s.manager(w, "Steve"))
		equal(t, "the number of sessions after coming back", len(data.Sessions), 1)
		equal(t, "the player's createdAt", data.Player.CreatedAt.Unix(), w.clock.now().Unix())
	})
}

func TestBanOutlivesErasure(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s := w.start(withMicrosoft)
		id := s.self(s.manager(w, "Steve")).UserID
		w.run("player", "ban", id)
		// A ban ends the token that an erasure needs, so over HTTP only a race gives this order.
		db, err := store.OpenExisting(t.Context(), w.dsn)
		check(t, err)
		check(t, (&account.Accounts{DB: db, Now: w.clock.now}).Erase(t.Context(), identity.UUID(id)))
		check(t, db.Close())
		s.verify(s.prove("Steve")).refused(403, "player_banned")
		s.visitor(w).signInFrom(loginPath, "Steve").errorPage(403, "banned")

		w.run("player", "unban", id)
		equal(t, "the number of sessions after coming back", len(s.export(s.manager(w, "Steve")).Sessions), 1)
	})
}

func TestFaces(t *testing.T) {
	w := newWorld(t)
	s := w.start()
	face := func(id string) []byte {
		r := s.get("/v1/players/"+id+"/face.png").ok().hasHeader("Content-Type", "image/png")
		_, err := png.Decode(bytes.NewReader(r.body))
		check(t, err)
		return r.body
	}
	generated := face(s.account("Alex").ID)
	equal(t, "calls to Mojang for a stranger", w.mojang.Calls(sandbox.RouteSessionProfile), 0)

	id := s.self(s.login("Steve")).UserID
	if cut := face(id); bytes.Equal(cut, generated) || !bytes.Equal(cut, face(undashed(id))) {
		t.Error("Steve's face is Alex's, or changes between calls")
	}
	equal(t, "downloads of the skin", w.mojang.Calls(sandbox.RouteTexture), 1)
	s.get("/v1/players/Steve/face.png").refused(400, "invalid_request", "UUID")
}
