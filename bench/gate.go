package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"

	"irondoor/bench/load"
	"irondoor/internal/sandbox"
)

// These hosts are only names. A member's browser dials the process that serves each.
const (
	mapHost         = "map.localhost:8080"
	oauth2ProxyHost = "localhost:4180"
)

// gateSizes is how large the gate workload is.
type gateSizes struct {
	visitors, streams int
	transfer          int64
}

// gated is a rig with a members-only site behind it.
type gated struct {
	*rig
	gateSizes
	site, oauth2Proxy *process
	list              *whitelist
	members           []*member
}

// member is a whitelisted player's browser.
type member struct {
	name, id string
	browser  *http.Client
}

func measureGate(ctx context.Context, shared *rig) ([]row, error) {
	sizes := gateSizes{visitors: 1000, streams: 2000, transfer: 1 << 30}
	if shared.Quick {
		sizes = gateSizes{visitors: 50, streams: 100, transfer: 32 << 20}
	}
	secure, err := measureAgainstCaddy(ctx, shared, sizes.visitors)
	if err != nil {
		return nil, err
	}
	plain, err := measurePlainGate(ctx, shared, sizes)
	if err != nil {
		return nil, err
	}
	return append(secure, plain...), nil
}

func measurePlainGate(ctx context.Context, shared *rig, sizes gateSizes) ([]row, error) {
	r, err := newRig(ctx, shared.options, shared.engine)
	if err != nil {
		return nil, err
	}
	defer r.close()
	g := &gated{rig: r, gateSizes: sizes}
	if g.site, err = r.startSelf(ctx, "site"); err != nil {
		return nil, err
	}
	defer g.site.stop()
	simulator := httptest.NewServer(sandbox.New(sandbox.Options{}))
	defer simulator.Close()
	r.microsoft = simulator.URL
	if err := g.open(ctx); err != nil {
		return nil, fmt.Errorf("%w\n%s", err, r.server.logTail())
	}
	var rows []row
	for _, measure := range []func(context.Context) ([]row, error){g.measureRates, g.measureTransfers, g.measureStreams} {
		measured, err := measure(ctx)
		if err != nil {
			return nil, fmt.Errorf("%w\n%s", err, r.server.logTail())
		}
		rows = append(rows, measured...)
	}
	return rows, nil
}

// open signs the players in to Dash, whitelists them, and sends each through the gate.
func (g *gated) open(ctx context.Context) (err error) {
	g.flags = []string{"--microsoft-client-id", sandbox.ClientID, "--microsoft-client-secret", sandbox.ClientSecret}
	if err := g.restart(ctx); err != nil {
		return err
	}
	if g.list, err = newWhitelist(g.Dir, 0, nil); err != nil {
		return err
	}
	for range g.visitors {
		v, name := g.newVisitor(net.IPv4(127, 0, 0, 1)), g.newPlayer().name
		if err := v.signIn(ctx, name); err != nil {
			return err
		}
		g.list.entries = append(g.list.entries, whitelistEntry{v.id, name})
		g.members = append(g.members, &member{name, v.id, &http.Client{
			Jar: v.client.Jar, Transport: &http.Transport{DisableKeepAlives: true, DialContext: g.dial},
		}})
	}
	if _, err := g.list.save(); err != nil {
		return err
	}
	g.flags = append(g.flags, "--follow", g.list.folder)
	if err := g.restart(ctx); err != nil {
		return err
	}
	if _, err := g.addService(ctx, "map", "--site", "http://"+mapHost, "--upstream", "http://"+g.site.address); err != nil {
		return err
	}
	// A running server takes a moment to learn a new site's host.
	if err := g.restart(ctx); err != nil {
		return err
	}
	return g.enterAll(ctx, mapHost)
}

func (r *rig) addService(ctx context.Context, slug string, flags ...string) (s site, err error) {
	output, _, err := r.runCommand(ctx, append([]string{"service", "add", slug, "--name", slug,
		"--group", "members", "--json", "--database", r.database}, flags...)...)
	if err != nil {
		return s, err
	}
	return s, json.Unmarshal(output, &s)
}

func (g *gated) dial(ctx context.Context, network, host string) (net.Conn, error) {
	to := g.server
	if host == oauth2ProxyHost {
		to = g.oauth2Proxy
	}
	return new(net.Dialer).DialContext(ctx, network, to.address)
}

// enterAll has each member open a tile at host, and consent if they are asked.
func (g *gated) enterAll(ctx context.Context, host string) error {
	for _, m := range g.members {
		page, at, err := m.navigate(ctx, http.MethodGet, "http://"+host+"/tile", "")
		if shown := consentField.FindSubmatch(page.Body); err == nil && shown != nil {
			page, _, err = m.navigate(ctx, http.MethodPost, at, "decision=allow&shown="+string(shown[1]))
		}
		if err = cmp.Or(err, expectTile(page, m.id)); err != nil {
			return fmt.Errorf("%s enters %s: %w", m.name, host, err)
		}
	}
	return nil
}

// navigate follows redirects, and returns the last page with its URL.
func (m *member) navigate(ctx context.Context, method, address, form string) (load.Response, string, error) {
	req, err := http.NewRequestWithContext(ctx, method, address, strings.NewReader(form))
	if err != nil {
		return load.Response{}, "", err
	}
	req.Header.Set("Sec-Fetch-Mode", "navigate")
	req.Header.Set("Sec-Fetch-Dest", "document")
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	response, err := m.browser.Do(req)
	if err != nil {
		return load.Response{}, "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	return load.Response{Status: response.StatusCode, Body: body}, response.Request.URL.String(), err
}

// cookies is the Cookie header that the browser would send to host.
func (m *member) cookies(host string) string {
	var pairs []string
	for _, cookie := range m.browser.Jar.Cookies(&url.URL{Scheme: "http", Host: host, Path: "/"}) {
		pairs = append(pairs, cookie.String())
	}
	return strings.Join(pairs, "; ")
}

func expectTile(got load.Response, id string) error {
	if got.Status != http.StatusOK || len(got.Body) < len(id) || string(got.Body[:len(id)]) != id || !bytes.Equal(got.Body[len(id):], tileRest) {
		return fmt.Errorf("got status %d and %d bytes, want the tile of %s: %.200q", got.Status, len(got.Body), id, got.Body)
	}
	return nil
}
