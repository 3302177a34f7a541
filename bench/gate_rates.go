package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"irondoor/bench/load"
)

// gateRequest is one member's whole request, and the player whom its answer must name.
type gateRequest struct {
	text []byte
	id   string
}

// requests builds a GET for each member, with the cookies that they hold for cookieHost.
func (g *gated) requests(path, host, cookieHost, headers string) []gateRequest {
	requests := make([]gateRequest, len(g.members))
	for i, m := range g.members {
		requests[i] = gateRequest{fmt.Appendf(nil, "GET %s HTTP/1.1\r\nHost: %s\r\nUser-Agent: irondoor-bench\r\nCookie: %s\r\n%s\r\n",
			path, host, m.cookies(cookieHost), headers), m.id}
	}
	return requests
}

// anonymous is the same requests for a baseline, which knows no players.
func anonymous(requests []gateRequest) []gateRequest {
	requests = slices.Clone(requests)
	for i := range requests {
		requests[i].id = nobody
	}
	return requests
}

func fetchTiles(requests []gateRequest) load.Operation {
	return func(c *load.Conn, n int) error {
		q := &requests[n%len(requests)]
		got, err := c.Do(q.text)
		if err != nil {
			return err
		}
		return expectTile(got, q.id)
	}
}

func askEach(requests []gateRequest, status int) load.Operation {
	return func(c *load.Conn, n int) error {
		q := &requests[n%len(requests)]
		err := expect(c, q.text, status, nil)
		if err == nil && string(c.User()) != q.id {
			err = fmt.Errorf("got the player %q, want %s", c.User(), q.id)
		}
		return err
	}
}

func (g *gated) measureRates(ctx context.Context) ([]row, error) {
	bareProxy, err := g.startSelf(ctx, "bare-proxy", g.site.address)
	if err != nil {
		return nil, err
	}
	defer bareProxy.stop()
	bareCheck, err := g.startSelf(ctx, "bare-check")
	if err != nil {
		return nil, err
	}
	defer bareCheck.stop()
	if g.oauth2Proxy, err = g.startOAuth2Proxy(ctx); err != nil {
		return nil, err
	}
	defer g.oauth2Proxy.stop()
	if err := g.enterAll(ctx, oauth2ProxyHost); err != nil {
		return nil, fmt.Errorf("%w\n%s", err, g.oauth2Proxy.logTail())
	}

	const forwarded = "X-Forwarded-Method: GET\r\nX-Forwarded-Uri: /tile\r\n"
	ownHost := strings.TrimPrefix(publicURL, "http://")
	tiles, questions := g.requests("/tile", mapHost, mapHost, ""), g.requests("/gate/map", ownHost, mapHost, forwarded)
	passing, checking := g.timed(g.server, fetchTiles(tiles)), g.timed(g.server, askEach(questions, http.StatusOK))
	var rows []row
	for _, c := range []struct {
		work, against     string
		subject, baseline side
		target            float64
	}{
		{"Gate passes on an 8 KiB tile", "bare ReverseProxy", passing, g.timed(bareProxy, fetchTiles(anonymous(tiles))), 0.8},
		{"Gate passes on an 8 KiB tile", "oauth2-proxy", passing,
			g.timed(g.oauth2Proxy, fetchTiles(g.requests("/tile", oauth2ProxyHost, oauth2ProxyHost, ""))), 2},
		{"Gate's forward-auth check", "bare handler", checking, g.timed(bareCheck, askEach(anonymous(questions), http.StatusOK)), 0.8},
		{"Gate's forward-auth check", "oauth2-proxy", checking,
			g.timed(g.oauth2Proxy, askEach(g.requests("/oauth2/auth", oauth2ProxyHost, oauth2ProxyHost, forwarded), http.StatusAccepted)), 3},
	} {
		result, err := compare(ctx, g.Rounds, c.subject, c.baseline)
		if err != nil {
			return nil, fmt.Errorf("%s, against %s: %w", c.work, c.against, err)
		}
		rows = append(rows, result.row(fmt.Sprintf("%s, %d players", c.work, len(g.members)), c.against, c.target))
	}
	return rows, nil
}

// startOAuth2Proxy runs the recipe's configuration without its refresh, which spares
// oauth2-proxy every call to Irondoor. The public URL cannot be dialled, so it is
// given each endpoint in place of discovery.
func (g *gated) startOAuth2Proxy(ctx context.Context) (*process, error) {
	root, err := os.Getwd()
	if err != nil {
		return nil, err
	}
	redirect, server := "http://"+oauth2ProxyHost+"/oauth2/callback", "http://"+g.server.address
	s, err := g.addService(ctx, "proxied", "--flow", "code", "--redirect", redirect)
	if err != nil {
		return nil, err
	}
	address, err := freeAddress()
	if err != nil {
		return nil, err
	}
	p, stdout, err := launch(ctx, g.Dir, filepath.Join(root, "bin/oauth2-proxy"),
		"--config", filepath.Join(root, "deploy/members-only/oauth2-proxy.cfg"),
		"--http-address", address, "--upstream", "http://"+g.site.address+"/", "--redirect-url", redirect,
		"--client-id", s.Slug, "--client-secret="+s.Secret, "--cookie-secret", strings.Repeat("s", 32),
		"--oidc-issuer-url", publicURL, "--skip-oidc-discovery", "--login-url", publicURL+"/oauth/authorize",
		"--redeem-url", server+"/oauth/token", "--oidc-jwks-url", server+"/.well-known/jwks.json",
		"--cookie-name", "members", "--cookie-secure=false", "--cookie-refresh", "0", "--set-xauthrequest")
	if err != nil {
		return nil, fmt.Errorf("run `make bench`, which builds oauth2-proxy: %w", err)
	}
	go func() { _, _ = io.Copy(io.Discard, stdout) }()
	if err := p.awaitListener(ctx, address); err != nil {
		return nil, fmt.Errorf("start oauth2-proxy: %w", err)
	}
	return p, nil
}
