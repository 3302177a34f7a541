package main

import (
	"context"
	"fmt"
	"net"
	"net/http"
)

const (
	secureMapURL  = "https://" + secureMapHost
	mapCookieName = "__Host-irondoor_site_map"
)

// secureSite is a deployment with Irondoor's own HTTPS, and a members-only map behind its gate.
type secureSite struct {
	*deployment
	upstream *process
	list     *whitelist
}

func withSecureSite(ctx context.Context, shared *rig, measure func(*secureSite) ([]row, error)) ([]row, error) {
	r, err := newRig(ctx, shared.options, shared.engine)
	if err != nil {
		return nil, err
	}
	defer r.close()
	if err := r.turnOnHTTPS(ctx); err != nil {
		return nil, err
	}
	upstream, err := r.startSelf(ctx, "site")
	if err != nil {
		return nil, err
	}
	defer upstream.stop()
	list, err := newWhitelist(r.Dir, 0, nil)
	if err != nil {
		return nil, err
	}
	return r.deploy(ctx, func(d *deployment) ([]row, error) {
		return measure(&secureSite{deployment: d, upstream: upstream, list: list})
	})
}

// join signs a new player in, and lists them for [secureSite.open].
func (s *secureSite) join(ctx context.Context, ip net.IP) (*visitor, error) {
	v, name := s.newVisitor(ip), s.newPlayer().name
	if err := v.signIn(ctx, name); err != nil {
		return nil, err
	}
	s.list.entries = append(s.list.entries, whitelistEntry{v.id, name})
	return v, nil
}

// open puts the map behind the gate, for those who are listed by now.
func (s *secureSite) open(ctx context.Context) error {
	if _, err := s.list.save(); err != nil {
		return err
	}
	s.flags = append(s.flags, "--follow", s.list.folder)
	if err := s.restart(ctx); err != nil {
		return err
	}
	_, err := s.addService(ctx, "map", "--site", secureMapURL, "--upstream", "http://"+s.upstream.address)
	if err != nil {
		return err
	}
	// A running server takes a moment to learn a new site's host.
	return s.restart(ctx)
}

// enter opens a tile as a page, and returns the map's cookie as NAME=value.
func (v *visitor) enter(ctx context.Context) (string, error) {
	m := &member{browser: v.following().client}
	page, _, err := m.navigate(ctx, http.MethodGet, secureMapURL+"/tile", "")
	if err != nil {
		return "", fmt.Errorf("enter the map: %w", err)
	}
	if err := expectTile(page, v.id); err != nil {
		return "", fmt.Errorf("enter the map: %w", err)
	}
	return v.mapCookie(), nil
}

func (v *visitor) mapCookie() string {
	return mapCookieName + "=" + v.cookie(secureMapHost, mapCookieName)
}

// image is a browser's request for a picture at the map's host.
func image(path string) request {
	return request{route: "GET " + path, origin: secureMapURL, header: http.Header{
		"Accept": {"image/*"}, "Sec-Fetch-Dest": {"image"}, "Sec-Fetch-Mode": {"no-cors"},
	}}
}

func tileByCookie(cookie string) request {
	q := image("/tile")
	q.header.Set("Cookie", cookie)
	return q
}

func tileByToken(token string) request {
	return request{route: "GET /tile", origin: secureMapURL, token: token}
}

// fetchTile fails unless the answer is the whole tile of the player with this id.
func (v *visitor) fetchTile(ctx context.Context, q request, id string) error {
	got, err := v.send(ctx, q)
	if err != nil {
		return err
	}
	return expectTile(got.Response, id)
}
