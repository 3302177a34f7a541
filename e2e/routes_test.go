package e2e

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"irondoor/internal/config"
)

// This file tries every kind of token, carried in every way, on every route.
// A new route needs a line in guards, and a new kind one in tokenKinds.

// trait is what a route can ask of a token.
type trait uint

const (
	isLive    trait = 1 << iota // an access token of a live session
	isPlayers                   // not a service's
	isHome                      // a player's, or one of the operator's own services'
	canRead                     // profile:read
	canManage                   // account:manage
	isAdmins                    // with admin powers
	hasOpenID                   // the scope openid

	playerKind = isLive | isPlayers | isHome
)

type tokenKind struct {
	name   string
	traits trait
	// get returns a token of a player whom this kind has to itself.
	get func(player string) string
}

func tokenKinds(w *world, s *replica) []tokenKind {
	dash := func(player string) string { return s.manager(w, player) }
	at := func(slug string) func(string) string {
		return func(player string) string { return s.bearer(dash(player)).serviceToken(slug) }
	}
	admin := func(player string, get func(string) string) func(string) string {
		return func(string) string { return get(player) }
	}
	app := s.party(w, s.member(w, "Kai"), "app", false)
	byCode := func(player string) tokenSet { return app.tokens(s.member(w, player)) }
	return []tokenKind{
		{"an authorization code", 0, func(player string) string { return app.code(s.member(w, player)) }},
		{"a device code", 0, func(player string) string { return app.approvedDevice(s.member(w, player)).Code }},
		{"an ID token", 0, func(player string) string { return byCode(player).ID }},
		{"a refresh token", 0, func(player string) string { return byCode(player).Refresh }},
		{"an OAuth access token", isLive | canRead | hasOpenID, func(player string) string { return byCode(player).Access }},
		{"no token", 0, func(string) string { return "" }},
		{"a join token", 0, func(string) string { return s.join(joinRequest{}).JoinToken }},
		{"a client secret", 0, func(player string) string { return s.member(w, player).register(draftOf("keyed")).ClientSecret }},
		{"an ended Dash token", 0, func(player string) string {
			token := dash(player)
			s.logout(token).is(204)
			return token
		}},
		{"a mod's token", playerKind | canRead, s.login},
		{"a mod's token without scopes", playerKind, func(player string) string {
			return s.redeem(s.answer(player, s.join(joinRequest{Scopes: []string{}})))
		}},
		{"an admin's mod token", playerKind | canRead, admin("Ari", s.login)},
		{"an admin's shared cookie", playerKind | canRead, admin("Efe", func(player string) string {
			return s.visitor(w).signIn(player).cookie(sharedCookie)
		})},
		{"Dash's token", playerKind | canRead | canManage, dash},
		{"an admin's Dash token", playerKind | canRead | canManage | isAdmins, admin("Noor", dash)},
		{"a service token", isLive | canRead, at("foreign")},
		{"an admin's token at an original service", isLive | isHome | canRead, admin("Zuri", at("own"))},
	}
}

// carrier is the cookie that holds the token, or asBearer.
type carrier = string

const asBearer carrier = "Bearer"

// guard says whom a route lets in. Without carriers, it treats everyone alike.
type guard struct {
	carriers []carrier
	needs    trait
	status   int    // for those let in; a path's {parts} name nothing, so often 404
	request  string // a query with its "?", a body, or both with a space between
	ends     bool   // success ends the token
}

func (g guard) with(request string) guard {
	g.request = request
	return g
}

func (g guard) ending() guard {
	g.ends = true
	return g
}

func guards() map[string]guard {
	open := func(status int) guard { return guard{status: status} }
	api := func(needs trait, status int) guard {
		return guard{carriers: []carrier{asBearer}, needs: isLive | needs, status: status}
	}
	dash := func(needs trait, status int) guard {
		return guard{carriers: []carrier{dashCookie}, needs: canManage | needs, status: status}
	}
	verify := guard{carriers: []carrier{asBearer, sharedCookie}, needs: isHome, status: 200}
	authorize := "?" + party{id: "foreign"}.params().Encode()
	return map[string]guard{
		"GET /healthz":                                open(200),
		"GET /readyz":                                 open(200),
		"GET /docs":                                   open(200),
		"GET /openapi.json":                           open(200),
		"GET /.well-known/jwks.json":                  open(200),
		"GET /v1/players/{uuid}/face.png":             open(200),
		"POST /v1/auth/session/minecraft/join":        open(200),
		"POST /v1/auth/session/minecraft/verify":      open(400),
		"POST /v1/auth/session/minecraft/certificate": open(400),
		"GET /v1/auth/microsoft/login":                open(302),
		"GET /v1/auth/microsoft/callback":             open(302),
		"GET /v1/auth/service/exchange":               open(302).with(serviceQuery("own", siteBack)),

		"GET /auth/verify":              verify,
		"GET /v1/auth/verify":           verify,
		"GET /v1/auth/session/exchange": {carriers: []carrier{sharedCookie}, needs: isPlayers, status: 200},
		"POST /v1/auth/logout":          {carriers: []carrier{asBearer, sharedCookie, dashCookie}, needs: isLive, status: 204, ends: true},
		"POST /v1/auth/service/token":   api(isPlayers|canRead, 200).with(`{"service":"own","redirect":"` + siteBack + `"}`),
		"GET /v1/auth/service/consent":  api(canManage, 200).with(serviceQuery("own", siteBack)),

		"GET /v1/profile/self":             api(canRead, 200),
		"GET /v1/profile/auth/sessions":    api(isPlayers|canRead, 200),
		"DELETE /v1/profile/self":          api(canManage, 204).ending(),
		"GET /v1/profile/export":           api(canManage, 200),
		"GET /v1/profile/sessions":         api(canManage, 200),
		"DELETE /v1/profile/sessions":      api(canManage, 204).ending(),
		"DELETE /v1/profile/sessions/{id}": api(canManage, 404),
		"GET /v1/profile/grants":           api(canManage, 200),
		"DELETE /v1/profile/grants/{slug}": api(canManage, 404),

		"GET /v1/services":                     api(canManage, 200),
		"POST /v1/services":                    api(canManage, 400).with("{}"),
		"GET /v1/services/{slug}":              api(canManage, 404),
		"PATCH /v1/services/{slug}":            api(canManage, 404).with("{}"),
		"DELETE /v1/services/{slug}":           api(canManage, 404),
		"POST /v1/services/{slug}/secret":      api(canManage, 404),
		"PUT /v1/services/{slug}/verification": api(isAdmins, 404).with(`{"verificationLevel":"verified"}`),

		"GET /.well-known/openid-configuration": open(200),
		"GET /oauth/authorize":                  dash(0, 200).with(authorize),
		"POST /oauth/authorize":                 dash(0, 200).with(authorize + " decision=allow"),
		"POST /oauth/token":                     open(401),
		"POST /oauth/device":                    open(401),
		"POST /oauth/introspect":                open(401),
		"POST /oauth/revoke":                    open(401),
		"GET /oauth/userinfo":                   api(hasOpenID, 200),
		"POST /oauth/userinfo":                  api(hasOpenID, 200),
		"GET /oauth/device/qr.png":              open(200).with("?user_code=BBBB-BBBB"),
		"GET /oauth/device/qr.txt":              open(200).with("?user_code=BBBB-BBBB"),
		"GET /dash/device":                      dash(0, 200),
		"POST /dash/device":                     dash(0, 200),

		"GET /{$}":                   open(302),
		"GET /favicon.ico":           open(302),
		"GET /dash":                  open(303),
		"GET /dash/{$}":              open(303),
		"GET /dash/static/{file}":    open(200),
		"GET /dash/signin":           open(200),
		"GET /dash/signin/microsoft": open(302),
		"POST /dash/signin/code":     open(400).with("redirect=nowhere"),

		"GET /dash/account":                 dash(0, 200),
		"GET /dash/account/export":          dash(0, 200),
		"GET /dash/account/delete":          dash(0, 200),
		"POST /dash/account/delete":         dash(0, 303).ending(),
		"POST /dash/sessions/end":           dash(0, 303).ending(),
		"POST /dash/signout":                dash(0, 303).ending(),
		"POST /dash/sessions/{id}/end":      dash(0, 404),
		"POST /dash/grants/{slug}/withdraw": dash(0, 404),
		"GET /dash/consent":                 dash(0, 200).with(serviceQuery("foreign", siteBack)),
		"POST /dash/consent":                dash(0, 200).with(serviceQuery("foreign", siteBack)),

		"GET /dash/services":                dash(0, 200),
		"GET /dash/new-service":             dash(0, 200),
		"POST /dash/new-service":            dash(0, 400),
		"GET /dash/services/{slug}":         dash(0, 404),
		"GET /dash/services/{slug}/edit":    dash(0, 404),
		"POST /dash/services/{slug}/edit":   dash(0, 404),
		"POST /dash/services/{slug}/secret": dash(0, 404),
		"GET /dash/services/{slug}/delete":  dash(0, 404),
		"POST /dash/services/{slug}/delete": dash(0, 404),

		"GET /dash/admin":                         dash(isAdmins, 200),
		"GET /dash/admin/audit":                   dash(isAdmins, 200),
		"GET /dash/admin/services":                dash(isAdmins, 200),
		"GET /dash/admin/players":                 dash(isAdmins, 200),
		"GET /dash/admin/players/{uuid}":          dash(isAdmins, 200),
		"POST /dash/admin/players/{uuid}/ban":     dash(isAdmins, 303),
		"POST /dash/admin/players/{uuid}/unban":   dash(isAdmins, 303),
		"POST /dash/admin/players/{uuid}/signout": dash(isAdmins, 303),
		"POST /dash/services/{slug}/disabled":     dash(isAdmins, 404),
		"POST /dash/services/{slug}/verification": dash(isAdmins, 404).with("verificationLevel=verified"),
	}
}

func (g guard) try(c client, route string, in carrier, token string) reply {
	const nobody = "00000000-0000-4000-8000-000000000000"
	method, path, _ := strings.Cut(strings.NewReplacer("{$}", "", "{uuid}", nobody, "{id}", nobody, "{slug}", "nothing", "{file}", "base.css").Replace(route), " ")
	body := g.request
	if strings.HasPrefix(body, "?") {
		query, rest, _ := strings.Cut(body, " ")
		path, body = path+query, rest
	}
	switch {
	case token == "":
	case in == asBearer:
		c = c.bearer(token)
	default:
		c = c.with("Cookie", in+"="+token)
	}
	return c.with("Content-Type", "application/x-www-form-urlencoded").send(method, path, strings.NewReader(body))
}

// turnedAway tells a refusal, or being sent to sign in, from every other answer.
func (r reply) turnedAway(w *world) bool {
	toSignIn := strings.HasPrefix(r.location(), signInPage) && !strings.Contains(r.location(), "done=")
	return r.status == 401 || r.status == 403 || toSignIn || strings.HasPrefix(r.location(), w.mojangURL)
}

func TestEveryKindOfTokenOnEveryRoute(t *testing.T) {
	w := newWorld(t)
	s := w.start(w.withAdmins("Kai", "Ari", "Efe", "Noor", "Zuri"), func(s *config.Settings) { s.RateLimit = "0" })
	table := guards()
	for _, route := range s.routes {
		if _, listed := table[route]; !listed {
			t.Errorf("%s is missing from guards", route)
		}
	}
	equal(t, "the number of guards", len(table), len(s.routes))

	admin := s.member(w, "Kai")
	admin.register(draftOf("foreign"))
	admin.register(draftOf("own"))
	admin.setLevel("own", "original").ok()

	for i, kind := range tokenKinds(w, s) {
		player := fmt.Sprint("Steve", i)
		token := kind.get(player)
		for _, route := range slices.Sorted(maps.Keys(table)) {
			g := table[route]
			for _, in := range []carrier{asBearer, sharedCookie, dashCookie} {
				r := g.try(s.client, route, in, token)
				check(t, r.err)
				admitted := slices.Contains(g.carriers, in) && kind.traits&g.needs == g.needs
				right := r.status == g.status
				if g.carriers != nil {
					right = admitted && right && !r.turnedAway(w) || !admitted && r.turnedAway(w)
				}
				if !right {
					t.Errorf("%s answered %d %s to %s as %s; let in: %t, with %d", route, r.status, r.location(), kind.name, in, admitted, g.status)
				}
				if admitted && g.ends {
					s.bearer(token).get(selfPath).is(401)
					token = kind.get(player)
				}
			}
		}
	}
}
