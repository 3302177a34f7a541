package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"irondoor/bench/load"
)

// tileConnections share the requests in flight, as a browser asks for several tiles on one connection.
const tileConnections = 4

// caddyfile has one listener, on loopback, and nothing that would call out or write outside its folder.
const caddyfile = `{
	admin off
	auto_https off
	ocsp_stapling off
	storage file_system %[1]q
	servers {
		protocols h1 h2
	}
}

https://%[2]s:%[3]s {
	bind 127.0.0.1
	tls %[4]q %[4]q
	reverse_proxy %[5]s
}
`

// tileRequest is one member's request, and the player whom its answer must name.
type tileRequest struct {
	request
	id string
}

// measureAgainstCaddy compares the gate over HTTPS with a proxy that has no login.
func measureAgainstCaddy(ctx context.Context, shared *rig, players int) ([]row, error) {
	return withSecureSite(ctx, shared, func(s *secureSite) ([]row, error) {
		s.limited = false
		tiles, err := s.tileRequests(ctx, players)
		if err != nil {
			return nil, err
		}
		caddy, err := s.startCaddy(ctx)
		if err != nil {
			return nil, err
		}
		defer caddy.stop()
		anonymousTiles := make([]tileRequest, len(tiles))
		for i, q := range tiles {
			anonymousTiles[i] = tileRequest{q.request, nobody}
		}
		ours, theirs := s.timedTiles(s.secureAddress, tiles), s.timedTiles(caddy.address, anonymousTiles)
		result, err := compare(ctx, s.Rounds, ours, theirs)
		if err != nil {
			return nil, fmt.Errorf("against Caddy: %w", err)
		}
		work := fmt.Sprintf("Gate passes on an 8 KiB tile over HTTP/2, %d players", players)
		return []row{result.row(work, "Caddy, no login", 1)}, nil
	})
}

// tileRequests opens the map, and sends new members through its gate.
func (s *secureSite) tileRequests(ctx context.Context, players int) ([]tileRequest, error) {
	if err := s.restart(ctx); err != nil {
		return nil, err
	}
	var members []*visitor
	for range players {
		v, err := s.join(ctx, net.IPv4(127, 0, 0, 1))
		if err != nil {
			return nil, err
		}
		members = append(members, v)
	}
	if err := s.open(ctx); err != nil {
		return nil, err
	}
	var tiles []tileRequest
	for _, v := range members {
		cookie, err := v.enter(ctx)
		if err != nil {
			return nil, err
		}
		tiles = append(tiles, tileRequest{tileByCookie(cookie), v.id})
	}
	return tiles, nil
}

// timedTiles is the side that fetches the tiles in turn from address, over HTTP/2.
func (s *secureSite) timedTiles(address string, tiles []tileRequest) side {
	transport := &http.Transport{
		Protocols: http2.only(), TLSClientConfig: s.certificate.trust(secureMapHost, http2), DisableCompression: true,
	}
	return func(ctx context.Context) (float64, error) {
		ctx, cancel := context.WithTimeout(ctx, s.Length+gatePatience)
		defer cancel()
		var clients []*tileClient
		for range tileConnections {
			conn, err := transport.NewClientConn(ctx, "https", address)
			if err != nil {
				return 0, err
			}
			defer conn.Close()
			for range load.Connections / tileConnections {
				clients = append(clients, &tileClient{conn: conn})
			}
		}
		return load.ForClients(ctx, clients, s.Length, func(c *tileClient, n int) error {
			return c.fetch(ctx, tiles[n%len(tiles)])
		})
	}
}

// tileClient has one request in flight, and keeps its buffer.
type tileClient struct {
	conn *http.ClientConn
	body bytes.Buffer
}

func (c *tileClient) fetch(ctx context.Context, q tileRequest) error {
	req, err := q.build(ctx, secureMapURL)
	if err != nil {
		return err
	}
	response, err := c.conn.RoundTrip(req)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	c.body.Reset()
	if _, err := c.body.ReadFrom(response.Body); err != nil {
		return err
	}
	return expectTile(load.Response{Status: response.StatusCode, Body: c.body.Bytes()}, q.id)
}

func (s *secureSite) startCaddy(ctx context.Context) (*process, error) {
	program, err := exec.CommandContext(ctx, "scripts/daemon-bin", "caddy").Output()
	if err != nil {
		return nil, fmt.Errorf("find Caddy (run `make bench`, which installs it): %w", err)
	}
	address, err := freeAddress()
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp(s.Dir, "caddy-")
	if err != nil {
		return nil, err
	}
	bundle, settings := filepath.Join(dir, "tls.pem"), filepath.Join(dir, "Caddyfile")
	if err := os.WriteFile(bundle, s.certificate.bundle, 0o600); err != nil {
		return nil, err
	}
	_, port, _ := strings.Cut(address, ":")
	text := fmt.Appendf(nil, caddyfile, dir, secureMapHost, port, bundle, s.upstream.address)
	if err := os.WriteFile(settings, text, 0o600); err != nil {
		return nil, err
	}
	// Caddy saves its settings under these, which would otherwise be the user's own.
	p, stdout, err := launch(ctx, dir, "env", "XDG_CONFIG_HOME="+dir, "XDG_DATA_HOME="+dir,
		strings.TrimSpace(string(program)), "run", "--config", settings)
	if err != nil {
		return nil, err
	}
	go func() { _, _ = io.Copy(io.Discard, stdout) }()
	if err := p.awaitListener(ctx, address); err != nil {
		return nil, fmt.Errorf("start Caddy: %w", err)
	}
	return p, nil
}
