package e2e

import (
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"strings"
	"time"

	"irondoor/internal/sandbox"
)

// This file plays a mod. Its types are written apart from the server's, so that
// a renamed field breaks a test.

const (
	joinPath    = "/v1/auth/session/minecraft/join"
	verifyPath  = "/v1/auth/session/minecraft/verify"
	checkPath   = "/auth/verify"
	historyPath = "/v1/profile/auth/sessions"
	selfPath    = "/v1/profile/self"
	logoutPath  = "/v1/auth/logout"
	jwksPath    = "/.well-known/jwks.json"
)

type joinRequest struct {
	UserID string   `json:"userId,omitempty"`
	Name   string   `json:"name,omitempty"`
	Scopes []string `json:"scopes,omitzero"`
}

type challenge struct {
	ServerID  string `json:"serverId"`
	JoinToken string `json:"joinToken"`
	ExpiresIn int    `json:"expiresIn"`
}

// proof is the body of verify.
type proof struct {
	ServerID  string `json:"serverId,omitempty"`
	JoinToken string `json:"joinToken,omitempty"`
	Name      string `json:"name,omitempty"`
	UserID    string `json:"userId,omitempty"`
}

type grant struct {
	AccessToken string   `json:"accessToken"`
	ExpiresIn   int      `json:"expiresIn"`
	Scopes      []string `json:"scopes"`
}

type profile struct {
	UserID      string   `json:"userId"`
	Name        string   `json:"name"`
	Permissions []string `json:"permissions"`
}

type pastLogin struct {
	ID          string   `json:"id"`
	CreatedAt   string   `json:"createdAt"`
	IP          string   `json:"ip"`
	UserAgent   string   `json:"userAgent"`
	ProfileName string   `json:"profileName"`
	ServerID    string   `json:"serverId"`
	Scopes      []string `json:"scopes"`
}

type list[T any] struct {
	Items []T `json:"items"`
}

// account returns the simulator's player of that name, new if need be.
func (c client) account(name string) sandbox.Account {
	c.t.Helper()
	return decode[sandbox.Account](postJSON(c.at(c.mojangURL), "/sandbox/players", map[string]string{"name": name}).ok())
}

func (c client) join(req joinRequest) challenge {
	c.t.Helper()
	return decode[challenge](postJSON(c, joinPath, req).ok())
}

func (c client) joinMojang(player sandbox.Account, serverID string) reply {
	return postJSON(c.at(c.mojangURL), "/session/minecraft/join", map[string]string{
		"accessToken": player.AccessToken, "selectedProfile": undashed(player.ID), "serverId": serverID,
	})
}

// answer joins at Mojang, and returns what is left to send to verify.
func (c client) answer(name string, ch challenge) proof {
	c.t.Helper()
	c.joinMojang(c.account(name), ch.ServerID).is(http.StatusNoContent)
	return proof{ServerID: ch.ServerID, JoinToken: ch.JoinToken, Name: name}
}

// prove does all of a login but its last step.
func (c client) prove(name string) proof {
	c.t.Helper()
	return c.answer(name, c.join(joinRequest{}))
}

func (c client) verify(p proof) reply { return postJSON(c, verifyPath, p) }

// redeem verifies a proof that must be good, and returns the player token.
func (c client) redeem(p proof) string {
	c.t.Helper()
	return decode[grant](c.verify(p).ok()).AccessToken
}

// login returns a player token with the default scopes.
func (c client) login(name string) string {
	c.t.Helper()
	return c.redeem(c.prove(name))
}

func (c client) checkToken(token string) reply { return c.bearer(token).get(checkPath) }

func (c client) logout(token string) reply { return c.bearer(token).post(logoutPath, "") }

func (c client) self(token string) profile {
	c.t.Helper()
	return decode[profile](c.bearer(token).get(selfPath).ok())
}

func (c client) history(token, query string) []pastLogin {
	c.t.Helper()
	return decode[list[pastLogin]](c.bearer(token).get(historyPath + query).ok()).Items
}

// awaitRefusal checks that an ending made by another process counts one second
// later. A slow machine only makes the check later, which cannot fail it.
func (c client) awaitRefusal(token string) {
	c.t.Helper()
	c.wait(time.Second)
	c.checkToken(token).is(http.StatusUnauthorized)
}

func undashed(id string) string { return strings.ReplaceAll(id, "-", "") }

// serverID is what a careful client computes.
func serverID(origin, joinToken string) string {
	sum := sha256.Sum256([]byte("irondoor-join-v1\n" + origin + "\n" + joinToken))
	return hex.EncodeToString(sum[:20])
}
