package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync"
)

func strangers(sessions int) []stranger {
	return []stranger{
		{name: fmt.Sprintf("200 session deletions, %d stored", sessions), heavy: true, act: func(ctx context.Context, a *actor) error {
			atOnce(200, func() { a.try(ctx, request{route: "DELETE /v1/profile/sessions/nope", token: a.token}) })
			return nil
		}},
		{name: fmt.Sprintf("2000 service tokens, %d stored", sessions), heavy: true, act: func(ctx context.Context, a *actor) error {
			return a.repeat(ctx, 2000, a.serviceToken(a.site))
		}},
		{name: "4200 unfinished token requests", act: func(ctx context.Context, a *actor) error {
			return a.hold(ctx, 4200, []byte("POST /oauth/token"+protocol+"Content-Length: 100\r\n\r\ng"))
		}},
		{name: "50 uploads to the device page", act: uploadTo("/dash/device")},
		{name: "50 uploads to the service form", act: uploadTo("/dash/new-service")},
		{name: "2000 refreshes", act: refreshInARow},
		{name: "2000 long return paths", act: func(ctx context.Context, a *actor) error {
			next := "/dash/consent?state=" + strings.Repeat("/", 4000) // 12 KB once it is escaped.
			return a.repeat(ctx, 2000, request{route: "GET /dash/signin/microsoft?next=" + url.QueryEscape(next)})
		}},
		{name: "125 verifies without a join", act: func(ctx context.Context, a *actor) error {
			atOnce(25, func() { a.tryLogin(ctx, absentName, 5) })
			return nil
		}},
		{name: "31 logins that Mojang throttles", noLogins: true, act: func(ctx context.Context, a *actor) error {
			for range 31 {
				a.tryLogin(ctx, throttledName, 1)
			}
			return nil
		}},
		{name: "60 services made and deleted", act: func(ctx context.Context, a *actor) error {
			for i := range 60 {
				slug := fmt.Sprint("wiki-", i)
				a.try(ctx, a.creation(slug))
				a.try(ctx, request{route: "DELETE /v1/services/" + slug, token: a.token})
			}
			return nil
		}},
		{name: "2000 made-up sign-in errors", act: func(ctx context.Context, a *actor) error {
			return a.repeat(ctx, 2000, request{route: "GET /dash/signin?loginError=Codes+have+moved"})
		}},
	}
}

func atOnce(count int, work func()) {
	var running sync.WaitGroup
	for range count {
		running.Go(work)
	}
	running.Wait()
}

func (a *actor) repeat(ctx context.Context, count int, q request) error {
	for range count {
		a.try(ctx, q)
	}
	return nil
}

func (a *actor) tryLogin(ctx context.Context, name string, verifies int) {
	verify, err := a.join(ctx, name)
	for i := 0; i < verifies && err == nil; i++ {
		a.try(ctx, verify)
	}
}

// hold sends the start of a request on each of count connections, and keeps
// them open until ctx ends, whatever the server answers.
func (a *actor) hold(ctx context.Context, count int, unfinished []byte) error {
	var open sync.WaitGroup
	defer open.Wait()
	for range count {
		conn, err := a.dial(ctx)
		if err != nil {
			// The dialer can notice the deadline a moment before ctx does.
			if timeout, ok := errors.AsType[net.Error](err); ctx.Err() != nil || ok && timeout.Timeout() {
				return nil
			}
			return err
		}
		context.AfterFunc(ctx, func() { _ = conn.Close() })
		open.Go(func() {
			_, _ = conn.Write(unfinished) // The server may refuse it halfway.
			status := 0
			if response, err := http.ReadResponse(bufio.NewReader(conn), nil); err == nil {
				status = response.StatusCode
				_ = response.Body.Close()
			}
			a.note(status)
		})
	}
	return nil
}

// uploadTo posts 5 MB files that lack their last byte.
func uploadTo(path string) func(context.Context, *actor) error {
	return func(ctx context.Context, a *actor) error {
		body := "--part\r\nContent-Disposition: form-data; name=\"file\"; filename=\"list.txt\"\r\n\r\n" + strings.Repeat("x", 5_000_000)
		return a.hold(ctx, 50, fmt.Appendf(nil,
			"POST %s%sCookie: irondoor_dash=%s\r\nContent-Type: multipart/form-data; boundary=part\r\nContent-Length: %d\r\n\r\n%s",
			path, protocol, a.token, len(body)+1, body))
	}
}

func refreshInARow(ctx context.Context, a *actor) error {
	own, err := a.register(ctx, "strangers-own")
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
