// Package client logs a Minecraft player in to an Irondoor server, and checks
// the tokens that a backend is sent.
//
// In a backend, call [NewGuard], wrap handlers in [Guard.Protect], and read the
// player with [CallerFrom].
//
// To log in, call [New] with the server's public URL, then [Client.Login].
// The Minecraft access token never reaches a Client: Login takes a [JoinFunc],
// which is the caller's own call to Mojang. [Mojang] makes one for a program that
// has none. A [Certificate] can take its place, and works while Mojang is down.
//
// The package follows no redirects, and caps the size and the time of every reply.
package client

import (
	"context"
	"errors"
	"fmt"
	"net/http"
)

// Options configures a [Client]. The zero value is ready for use.
type Options struct {
	// HTTPClient supplies proxies and trusted roots. It is copied, and the copy
	// follows no redirects. Without a Timeout, a request gets 20 seconds.
	HTTPClient *http.Client
	// UserAgent names the program in the player's login history.
	UserAgent string
}

// Client talks to one Irondoor server. It is safe for concurrent use.
type Client struct {
	origin    string
	transport transport
	loggingIn chan struct{} // holds a value during a login
}

// New returns a Client for the server with this public URL, such as
// "https://auth.example.org". It makes no request.
func New(publicURL string, opts Options) (*Client, error) {
	origin, err := parseOrigin(publicURL)
	if err != nil {
		return nil, fmt.Errorf("the server's URL %w", err)
	}
	return &Client{
		origin:    origin,
		transport: newTransport(opts.HTTPClient, opts.UserAgent, newError),
		loggingIn: make(chan struct{}, 1),
	}, nil
}

// Origin returns the server's URL as scheme://host[:port], in lower case and
// without a default port.
func (c *Client) Origin() string {
	return c.origin
}

// Player is the holder of a token, as the server knows them.
type Player struct {
	// UserID is the Minecraft UUID, with dashes. Key players by it: names change.
	UserID string `json:"userId"`
	// Name is the player's name at their latest sign-in.
	Name string `json:"name"`
	// Permissions are an administrator's powers, and empty for anyone else.
	Permissions []string `json:"permissions"`
}

// Self returns the player who holds an Irondoor token. The token needs the
// scope profile:read. A refusal is an [*Error].
func (c *Client) Self(ctx context.Context, accessToken string) (Player, error) {
	if !isToken(accessToken) {
		return Player{}, errors.New("the access token is empty, or holds a space or a character outside ASCII")
	}
	player, err := fetch[Player](ctx, c.transport, request{url: c.origin + "/v1/profile/self", bearer: accessToken})
	if err != nil {
		return Player{}, fmt.Errorf("read the player's profile: %w", err)
	}
	if player.UserID == "" {
		return Player{}, errors.New("read the player's profile: the reply has no userId")
	}
	return player, nil
}
