package main

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"

	"irondoor/internal/identity"
)

func strangers() []stranger {
	return slices.Concat(askingStrangers(), holdingStrangers(), floodingStrangers())
}

// askingStrangers send ordinary requests, and too many of them.
func askingStrangers() []stranger {
	longPath := "/dash/consent?state=" + strings.Repeat("/", 4000) // 12 KB once it is escaped.
	return []stranger{
		{name: "deletions", what: "200 session deletions", heavy: true, act: deleteSessions},
		{name: "service-tokens", what: "2000 service tokens", heavy: true, act: askForServiceTokens},
		{name: "refreshes", what: "2000 refreshes", act: refreshInARow},
		{name: "return-paths", what: "2000 long return paths",
			act: inARow(2000, request{route: "GET /dash/signin/microsoft?next=" + url.QueryEscape(longPath)})},
		{name: "verifies", what: "125 verifies without a join", act: verifyWithoutJoining},
		{name: "throttled", what: "31 logins that Mojang throttles", noLogins: true, act: logInThrottled},
		{name: "services", what: "60 services made and deleted", act: makeAndDeleteServices},
		{name: "sign-in-errors", what: "2000 made-up sign-in errors",
			act: inARow(2000, request{route: "GET /dash/signin?loginError=Codes+have+moved"})},
		// The stranger has entered the map once.
		{name: "images", what: "1000 images that start a sign-in", act: loadStartAsImages, leaves: &remains{
			what: "sessions", most: 1,
			count: `SELECT COUNT(*) FROM sessions WHERE player_id = $1 AND service_slug = 'map'`,
		}},
		{name: "gate-codes", what: "1200 gate codes from 4 addresses", act: askForGateCodes, leaves: &remains{
			what: "codes", count: `SELECT COUNT(*) FROM tickets WHERE player_id = $1`, most: 500,
		}},
	}
}

func holdingStrangers() []stranger {
	return []stranger{
		{name: "unfinished", what: "4200 unfinished token requests", act: unfinishedTokenRequests},
		{name: "device-uploads", what: "50 uploads to the device page", act: uploadTo("/dash/device")},
		{name: "service-uploads", what: "50 uploads to the service form", act: uploadTo("/dash/new-service")},
		{name: "deaf-public", what: "22 deaf connections, public host",
			act: deafWithLargeCookie(22, secureAuthHost, "/dash/signin")},
		{name: "deaf-site", what: "22 deaf connections, site", act: deafWithLargeCookie(22, secureMapHost, "/tile")},
		{name: "deaf-member", what: "22 deaf connections, member", act: deafMember(22)},
		{name: "deaf-public-1000", what: "1000 deaf connections, public host",
			act: deafWithLargeCookie(1000, secureAuthHost, "/dash/signin")},
		{name: "deaf-site-1000", what: "1000 deaf connections, site",
			act: deafWithLargeCookie(1000, secureMapHost, "/tile")},
		// Over HTTP/1.1, its tiles would fill 2 GB of the kernel's buffers, where no watch sees them.
		{name: "deaf-member-1000", what: "1000 deaf connections, member", only: http2, act: deafMember(1000)},
		{name: "malformed", what: "22 deaf connections, malformed", only: http2, act: deafAndMalformed},
		{name: "headers", what: "1000 endless headers", act: endlessHeaders},
		{name: "fields", what: "1024 endless headers of tiny fields", act: endlessTinyFields},
		{name: "pipelined-fields", what: "1024 pipelined headers of tiny fields", only: http1, act: pipelinedTinyFields},
		{name: "hellos", what: "1024 TLS hellos of tiny names", only: http1, act: unfinishedHandshakes},
		{name: "deaf-fields", what: "22 deaf connections, tiny fields", act: deafWithTinyFields()},
		{name: "malformed-fields", what: "22 deaf connections, malformed tiny fields", only: http2,
			act: deafWithTinyFields(forbiddenField())},
		{name: "bodies", what: "1000 connections of endless bodies", act: endlessBodies(1000, 4, 16_000)},
		{name: "small-bodies", what: "250000 endless bodies", only: http2, act: endlessBodies(1000, 250, 250)},
		{name: "connections", what: "1024 connections to each listener", act: idleOnBothListeners},
	}
}

func floodingStrangers() []stranger {
	return []stranger{
		{name: "cookies", what: "made-up cookies, site", act: flood(func(*actor) request {
			return tileByCookie(mapCookieName + "=" + identity.NewSecret())
		})},
		{name: "tokens", what: "made-up tokens, site", act: flood(func(a *actor) request {
			return tileByToken(forge(a.token))
		})},
		{name: "checks", what: "made-up tokens, token check", act: flood(func(a *actor) request {
			return request{route: "GET /auth/verify", token: forge(a.token)}
		})},
	}
}

func inARow(count int, q request) func(context.Context, *actor) error {
	return func(ctx context.Context, a *actor) error {
		a.repeat(ctx, count, q)
		return nil
	}
}

func (a *actor) repeat(ctx context.Context, count int, q request) {
	for range count {
		a.try(ctx, q)
	}
}

func deleteSessions(ctx context.Context, a *actor) error {
	return a.inFlight(ctx, secureAuthHost, 200, func(a *actor) {
		a.try(ctx, request{route: "DELETE /v1/profile/sessions/nope", token: a.token})
	})
}

func askForServiceTokens(ctx context.Context, a *actor) error {
	a.repeat(ctx, 2000, a.serviceToken(a.site))
	return nil
}

func (a *actor) tryLogin(ctx context.Context, name string, verifies int) {
	verify, err := a.join(ctx, name)
	if err == nil {
		a.repeat(ctx, verifies, verify)
	}
}

func verifyWithoutJoining(ctx context.Context, a *actor) error {
	atOnce(25, func() { a.tryLogin(ctx, absentName, 5) })
	return nil
}

func logInThrottled(ctx context.Context, a *actor) error {
	for range 31 {
		a.tryLogin(ctx, throttledName, 1)
	}
	return nil
}

// slug returns a name that no other stranger has taken.
func (a *actor) slug(n int) string { return fmt.Sprintf("wiki-%s-%d", a.id[:8], n) }

func makeAndDeleteServices(ctx context.Context, a *actor) error {
	for i := range 60 {
		a.try(ctx, a.creation(a.slug(i)))
		a.try(ctx, request{route: "DELETE /v1/services/" + a.slug(i), token: a.token})
	}
	return nil
}

func refreshInARow(ctx context.Context, a *actor) error {
	own, err := a.register(ctx, a.slug(0))
	if err != nil {
		return err
	}
	token, err := a.authorize(ctx, own)
	if err != nil {
		return err
	}
	for range 2000 {
		if next, err := field(a.try(ctx, own.refresh(token)).Body, "refresh_token"); err == nil {
			token = string(next)
		}
	}
	return nil
}

// loadStartAsImages is a member's browser on a sibling host's page.
func loadStartAsImages(ctx context.Context, a *actor) error {
	q := image("/.irondoor/start?path=/tile")
	q.header.Set("Sec-Fetch-Site", "same-site")
	browser := a.as(a.following())
	atOnce(10, func() { browser.repeat(ctx, 100, q) })
	return nil
}

func askForGateCodes(ctx context.Context, a *actor) error {
	q := request{
		route:  "GET /dash/gate/map?path=/&tie=" + identity.NewSecret(),
		header: http.Header{"Sec-Fetch-Mode": {"navigate"}, "Sec-Fetch-Dest": {"document"}},
	}
	var addresses sync.WaitGroup
	for n := range 4 {
		there := a.as(a.at(strangerAddress(n)).speaking(a.version, keepAlive))
		defer there.client.CloseIdleConnections()
		addresses.Go(func() { there.repeat(ctx, 300, q) })
	}
	addresses.Wait()
	return nil
}
