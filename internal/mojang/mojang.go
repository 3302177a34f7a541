// Package mojang is the client of Mojang's session server, or of any Yggdrasil
// server. Call [New], then [Client.HasJoined].
package mojang

import (
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"strings"

	"irondoor/internal/config"
	"irondoor/internal/identity"
	"irondoor/internal/upstream"
)

// Client is safe for concurrent use.
type Client struct {
	http *upstream.Client
	urls config.Upstreams
	// official is whether the session server is Mojang's own.
	official bool
}

// New returns a Client for the given servers.
func New(client *upstream.Client, urls config.Upstreams) *Client {
	u, err := url.Parse(urls.SessionServer)
	official := err == nil && strings.EqualFold("https://"+u.Hostname(), config.MojangSessionServer)
	return &Client{http: client, urls: urls, official: official}
}

// Official reports whether the session server is Mojang's own.
func (c *Client) Official() bool { return c.official }

func (c *Client) get(ctx context.Context, url string) (upstream.Reply, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return upstream.Reply{}, err
	}
	return c.http.Do(req)
}

// Outage is the error for an upstream that failed to say yes or no.
func Outage(reply upstream.Reply, cause error) error {
	return identity.Errorf(identity.Unavailable, "upstream_unavailable",
		"Mojang's servers did not answer this server. Nothing is wrong with your account; try again shortly.").
		After(reply.RetryAfter()).Because(cause)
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

func (c *Client) sessionProfile(ctx context.Context, id identity.UUID) (upstream.Reply, error) {
	reply, err := c.get(ctx, c.urls.SessionServer+"/session/minecraft/profile/"+id.Undashed())
	if err == nil && reply.Status != http.StatusOK {
		err = reply.Unexpected("Mojang's profile route")
	}
	return reply, err
}

// Profile returns a player's present name. The context must have a deadline.
func (c *Client) Profile(ctx context.Context, id identity.UUID) (identity.Profile, error) {
	reply, err := c.sessionProfile(ctx, id)
	if err != nil {
		return identity.Profile{}, Outage(reply, err)
	}
	if profile, ok := ParseProfile(reply.Body); ok && profile.ID == id {
		return profile, nil
	}
	return identity.Profile{}, Outage(reply, reply.Unexpected("Mojang's profile route"))
}
