package mojang

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/upstream"
)

// A join can take a moment to reach the machine that answers hasJoined.
const retryPause = 250 * time.Millisecond

// ErrNotJoined is the session server's clear "no", as opposed to an outage.
var ErrNotJoined = errors.New("the session server knows no such join")

// HasJoined returns the profile that joined serverID under name. It sends ip
// if that is valid, and asks a second time before it believes a "no".
func (c *Client) HasJoined(ctx context.Context, name, serverID string, ip netip.Addr) (identity.Profile, error) {
	ctx, cancel := context.WithTimeout(ctx, upstream.Patience)
	defer cancel()
	query := "?username=" + escape(name) + "&serverId=" + escape(serverID)
	if ip.IsValid() {
		query += "&ip=" + escape(ip.String())
	}
	profile, err := c.hasJoined(ctx, query)
	if !errors.Is(err, ErrNotJoined) {
		return profile, err
	}
	select {
	case <-time.After(retryPause):
		if profile, err = c.hasJoined(ctx, query); errors.Is(err, ErrBackingOff) {
			// The first call was sent, so this check as a whole was not held back.
			err = Outage(upstream.Reply{}, errors.New("a 429 to another call left no room to ask a second time"))
		}
		return profile, err
	case <-ctx.Done():
		return identity.Profile{}, Outage(upstream.Reply{}, ctx.Err())
	}
}

// escape writes a space as %20, which every server reads as one.
func escape(value string) string { return strings.ReplaceAll(url.QueryEscape(value), "+", "%20") }

func (c *Client) hasJoined(ctx context.Context, query string) (identity.Profile, error) {
	reply, err := c.get(ctx, &c.sessions, c.urls.SessionServer+"/session/minecraft/hasJoined"+query)
	if err != nil {
		return identity.Profile{}, Outage(reply, err)
	}
	if c.meansNotJoined(reply) {
		return identity.Profile{}, ErrNotJoined
	}
	if profile, ok := ParseProfile(reply.Body); ok && reply.Status == http.StatusOK {
		return profile, nil
	}
	return identity.Profile{}, Outage(reply, reply.Unexpected("Mojang's hasJoined"))
}

// meansNotJoined knows that Drasl says no with an empty 403 and Ely.by with a
// JSON 401. From Mojang, either would mean that this host is refused.
func (c *Client) meansNotJoined(reply upstream.Reply) bool {
	switch reply.Status {
	case http.StatusNoContent:
		return true
	case http.StatusUnauthorized, http.StatusForbidden:
		return !c.official && (len(bytes.TrimSpace(reply.Body)) == 0 || json.Valid(reply.Body))
	}
	return false
}
