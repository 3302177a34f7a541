// Package mojang is the client of Mojang's session server, or of any Yggdrasil
// server. Call [New], then [Client.HasJoined].
package mojang

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"time"

	"irondoor/internal/config"
	"irondoor/internal/identity"
	"irondoor/internal/upstream"
)

// Client is safe for concurrent use.
type Client struct {
	// Now times the pause after a 429. It may be replaced before the first call.
	Now func() time.Time

	http *upstream.Client
	urls config.Upstreams
	// official is whether the session server is Mojang's own.
	official bool

	// Each server throttles by itself.
	sessions, services, textures backoff
	yieldsTo                     *backoff
}

// New returns a Client for the given servers.
func New(client *upstream.Client, urls config.Upstreams) *Client {
	u, err := url.Parse(urls.SessionServer)
	official := err == nil && strings.EqualFold("https://"+u.Hostname(), config.MojangSessionServer)
	return &Client{Now: time.Now, http: client, urls: urls, official: official}
}

// Official reports whether the session server is Mojang's own.
func (c *Client) Official() bool { return c.official }

// Secondary returns a Client for calls that matter less than logins. It sends
// nothing while the session server throttles c, so every probe is a login's.
func (c *Client) Secondary(client *upstream.Client) *Client {
	return &Client{Now: c.Now, http: client, urls: c.urls, official: c.official, yieldsTo: &c.sessions}
}

// Outage is the error for an upstream that failed to say yes or no.
func Outage(reply upstream.Reply, cause error) error {
	wait := reply.RetryAfter()
	if held, ok := errors.AsType[heldBack](cause); ok {
		wait = held.wait
	} else if reply.Status == http.StatusTooManyRequests {
		wait = min(wait, longestBackoff)
	}
	return identity.Errorf(identity.Unavailable, "upstream_unavailable",
		"Mojang's servers did not answer this server. Nothing is wrong with your account; try again shortly.").
		After(wait).Because(cause)
}

// ParseProfile reads the id and name that all of Mojang's profile replies
// share. Their other fields change shape, and are left alone.
func ParseProfile(body []byte) (identity.Profile, bool) {
	var reply struct {
		ID   string `json:"id"`
		Name string `json:"name"`
	}
	if json.Unmarshal(body, &reply) != nil {
		return identity.Profile{}, false
	}
	id, ok := identity.ParseUUID(reply.ID)
	return identity.Profile{ID: id, Name: reply.Name}, ok && identity.ValidName(reply.Name)
}

// ErrNoProfile is the session server's clear word that an account does not exist.
var ErrNoProfile = errors.New("the session server knows no such profile")

// meansNoProfile takes no 404 page of a CDN or a proxy for the server's own word.
func meansNoProfile(reply upstream.Reply) bool {
	return reply.Status == http.StatusNoContent || reply.Status == http.StatusNotFound && json.Valid(reply.Body)
}

func (c *Client) sessionProfile(ctx context.Context, id identity.UUID) (upstream.Reply, error) {
	reply, err := c.get(ctx, &c.sessions, c.urls.SessionServer+"/session/minecraft/profile/"+id.Undashed())
	if err == nil && reply.Status != http.StatusOK {
		err = reply.Unexpected("Mojang's profile route")
	}
	return reply, err
}

// Profile returns a player's present name, or [ErrNoProfile]. The context must
// have a deadline.
func (c *Client) Profile(ctx context.Context, id identity.UUID) (identity.Profile, error) {
	reply, err := c.sessionProfile(ctx, id)
	if meansNoProfile(reply) {
		return identity.Profile{}, ErrNoProfile
	}
	if err != nil {
		return identity.Profile{}, Outage(reply, err)
	}
	if profile, ok := ParseProfile(reply.Body); ok && profile.ID == id {
		return profile, nil
	}
	return identity.Profile{}, Outage(reply, reply.Unexpected("Mojang's profile route"))
}
