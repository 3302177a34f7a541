package client

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// JoinFunc tells Mojang's session server that the player joins serverID, as the
// game does when it connects to a server. [Client.Login] calls it at most once.
type JoinFunc func(ctx context.Context, serverID string) error

// LoginRequest says who logs in. It needs Name and Join, or UserID and
// Certificate, or all four.
type LoginRequest struct {
	// Name is the player's current name, in any case.
	Name string
	// UserID is the player's UUID, with or without dashes. If it is set, the login
	// succeeds for that player only.
	UserID string
	// Scopes are asked for the token. Nil means the server's defaults, and an
	// empty slice means none.
	Scopes []string
	// Join proves the account to Mojang.
	Join JoinFunc
	// Certificate, if set, is tried before Join.
	Certificate *Certificate
}

// Token is the result of a login.
type Token struct {
	// AccessToken goes to backends as "Authorization: Bearer …".
	AccessToken string
	// ExpiresIn is the token's whole life.
	ExpiresIn time.Duration
	// ExpiresAt is counted on this machine's clock. Prefer it to the token's exp
	// claim: a player's clock can be weeks away from the server's.
	ExpiresAt time.Time
	// Scopes are those that were granted.
	Scopes []string
}

type joinRequest struct {
	UserID string   `json:"userId,omitempty"`
	Name   string   `json:"name,omitempty"`
	Scopes []string `json:"scopes,omitzero"` // omitempty would turn "none" into the defaults
}

type joinReply struct {
	ServerID  string `json:"serverId"`
	JoinToken string `json:"joinToken"`
}

type verifyRequest struct {
	joinReply
	UserID string `json:"userId,omitempty"`
	Name   string `json:"name"`
}

type verifyReply struct {
	AccessToken string   `json:"accessToken"`
	ExpiresIn   int32    `json:"expiresIn"` // 32 bits of seconds always fit a Duration
	Scopes      []string `json:"scopes"`
}

// Login prefers req.Certificate. It goes on to req.Join, if there is one, when the
// server takes no certificates, refuses this one, or lacks Mojang's keys or the
// player's name.
//
// It runs the handshake once, and never retries: Mojang allows an account six
// joins in 30 seconds, which the game and all its mods share.
//
// Mojang keeps only an account's latest join, so a Client's logins wait for each
// other. For the same reason, do not log in while the game connects to a server.
//
// The error wraps an [*Error] if the server refused, an [*OriginError] if its
// serverId is not safe to join, or whatever req.Join returned.
func (c *Client) Login(ctx context.Context, req LoginRequest) (Token, error) {
	canJoin := req.Name != "" && req.Join != nil
	if !canJoin && (req.Certificate == nil || req.Join != nil) {
		return Token{}, errors.New("a LoginRequest needs both Name and Join, or a Certificate and no Join")
	}
	if req.Certificate != nil && (req.UserID == "" || req.Certificate.Key == nil) {
		return Token{}, errors.New("a LoginRequest with a Certificate needs its Key, and UserID")
	}
	select {
	case c.loggingIn <- struct{}{}:
		defer func() { <-c.loggingIn }()
	case <-ctx.Done():
		return Token{}, fmt.Errorf("wait for an earlier login: %w", ctx.Err())
	}

	challenge, err := c.startLogin(ctx, req)
	if err != nil {
		return Token{}, fmt.Errorf("start the login: %w", err)
	}
	if req.Certificate != nil {
		token, err := c.certify(ctx, challenge.JoinToken, req.UserID, req.Certificate)
		if err == nil {
			return token, nil
		}
		if !canJoin || !handshakeMayHelp(err) {
			return Token{}, fmt.Errorf("log in by certificate: %w", err)
		}
	}
	if err := req.Join(ctx, challenge.ServerID); err != nil {
		return Token{}, fmt.Errorf("join at Mojang: %w", err)
	}
	proof := verifyRequest{joinReply: challenge, UserID: req.UserID, Name: req.Name}
	token, err := c.finishLogin(ctx, post(c.origin+"/v1/auth/session/minecraft/verify", proof))
	if err != nil {
		return Token{}, fmt.Errorf("finish the login: %w", err)
	}
	return token, nil
}

func (c *Client) startLogin(ctx context.Context, req LoginRequest) (joinReply, error) {
	body := joinRequest{UserID: req.UserID, Name: req.Name, Scopes: req.Scopes}
	reply, err := fetch[joinReply](ctx, c.transport, post(c.origin+"/v1/auth/session/minecraft/join", body))
	switch {
	case err != nil:
		return joinReply{}, err
	case reply.JoinToken == "":
		return joinReply{}, errors.New("the reply has no joinToken; is this an Irondoor server?")
	case reply.ServerID != deriveServerID(c.origin, reply.JoinToken):
		return joinReply{}, &OriginError{Dialed: c.origin, Expected: claimedOrigin(reply.JoinToken)}
	}
	return reply, nil
}

func (c *Client) finishLogin(ctx context.Context, proof request) (Token, error) {
	asked := time.Now()
	reply, err := fetch[verifyReply](ctx, c.transport, proof)
	if err != nil {
		return Token{}, err
	}
	if !isToken(reply.AccessToken) || reply.ExpiresIn <= 0 {
		return Token{}, errors.New("the reply has no usable accessToken and expiresIn")
	}
	life := time.Duration(reply.ExpiresIn) * time.Second
	// Round drops the monotonic reading, which stands still while a laptop sleeps.
	return Token{AccessToken: reply.AccessToken, ExpiresIn: life, ExpiresAt: asked.Add(life).Round(0), Scopes: reply.Scopes}, nil
}
