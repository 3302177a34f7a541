package rig

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"time"

	"irondoor/internal/config"
	"irondoor/internal/sandbox"
)

// This file plays a mod. Its types are written apart from the server's, so that
// a renamed field breaks a test.

const (
	JoinPath    = "/v1/auth/session/minecraft/join"
	VerifyPath  = "/v1/auth/session/minecraft/verify"
	CheckPath   = "/auth/verify"
	HistoryPath = "/v1/profile/auth/sessions"
	SelfPath    = "/v1/profile/self"
	LogoutPath  = "/v1/auth/logout"
	JWKSPath    = "/.well-known/jwks.json"
)

type JoinRequest struct {
	UserID string   `json:"userId,omitempty"`
	Name   string   `json:"name,omitempty"`
	Scopes []string `json:"scopes,omitzero"`
}

type Challenge struct {
	ServerID  string `json:"serverId"`
	JoinToken string `json:"joinToken"`
	ExpiresIn int    `json:"expiresIn"`
}

// Proof is the body of verify.
type Proof struct {
	ServerID  string `json:"serverId,omitempty"`
	JoinToken string `json:"joinToken,omitempty"`
	Name      string `json:"name,omitempty"`
	UserID    string `json:"userId,omitempty"`
}

type Grant struct {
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

type List[T any] struct {
	Items []T `json:"items"`
}

// Account returns the simulator's player of that name, new if need be.
func (c Client) Account(name string) sandbox.Account {
	c.T.Helper()
	return Decode[sandbox.Account](PostJSON(c.At(c.MojangURL), "/sandbox/players", map[string]string{"name": name}).Ok())
}

func (c Client) Join(req JoinRequest) Challenge {
	c.T.Helper()
	return Decode[Challenge](PostJSON(c, JoinPath, req).Ok())
}

func (c Client) joinMojang(player sandbox.Account, serverID string) Reply {
	return PostJSON(c.At(c.MojangURL), "/session/minecraft/join", map[string]string{
		"accessToken": player.AccessToken, "selectedProfile": Undashed(player.ID), "serverId": serverID,
	})
}

// Answer joins at Mojang, and returns what is left to send to verify.
func (c Client) Answer(name string, ch Challenge) Proof {
	c.T.Helper()
	c.joinMojang(c.Account(name), ch.ServerID).Is(http.StatusNoContent)
	return Proof{ServerID: ch.ServerID, JoinToken: ch.JoinToken, Name: name}
}

// Prove does all of a login but its last step.
func (c Client) Prove(name string) Proof {
	c.T.Helper()
	return c.Answer(name, c.Join(JoinRequest{}))
}

func (c Client) Verify(p Proof) Reply { return PostJSON(c, VerifyPath, p) }

// Redeem verifies a proof that must be good, and returns the player token.
func (c Client) Redeem(p Proof) string {
	c.T.Helper()
	return Decode[Grant](c.Verify(p).Ok()).AccessToken
}

// Login returns a player token with the default scopes.
func (c Client) Login(name string) string {
	c.T.Helper()
	return c.Redeem(c.Prove(name))
}

func (c Client) CheckToken(token string) Reply { return c.Bearer(token).Get(CheckPath) }

func (c Client) Logout(token string) Reply { return c.Bearer(token).Post(LogoutPath, "") }

func (c Client) Self(token string) profile {
	c.T.Helper()
	return Decode[profile](c.Bearer(token).Get(SelfPath).Ok())
}

func (c Client) History(token, query string) []pastLogin {
	c.T.Helper()
	return Decode[List[pastLogin]](c.Bearer(token).Get(HistoryPath + query).Ok()).Items
}

// AwaitRefusal checks that an ending made by another process counts one second
// later. A slow machine only makes the check later, which cannot fail it.
func (c Client) AwaitRefusal(token string) {
	c.T.Helper()
	c.wait(time.Second)
	c.CheckToken(token).Is(http.StatusUnauthorized)
}

func Undashed(id string) string { return strings.ReplaceAll(id, "-", "") }

// ServerID is what a careful client computes.
func ServerID(origin, joinToken string) string {
	sum := sha256.Sum256([]byte("irondoor-join-v1\n" + origin + "\n" + joinToken))
	return hex.EncodeToString(sum[:20])
}

// The limiter keeps real time. So small a limit refills too slowly to matter.
func TwoAMinute(s *config.Settings) { s.RateLimit = "2" }

const ThirtyDays = 30 * 24 * time.Hour

// Unjoined returns a proof that Mojang knows nothing of.
func (c Client) Unjoined(name string) Proof {
	ch := c.Join(JoinRequest{})
	return Proof{ServerID: ch.ServerID, JoinToken: ch.JoinToken, Name: name}
}

// VerifyTogether sends n verifies at once, and counts the answers by status.
func (c Client) VerifyTogether(n int, prove func(name string) Proof) map[int]int {
	proofs, replies := make([]Proof, n), make([]Reply, n)
	for i := range proofs {
		proofs[i] = prove(fmt.Sprint("Player", i))
	}
	var wg sync.WaitGroup
	for i, p := range proofs {
		wg.Go(func() { replies[i] = c.Verify(p) })
	}
	wg.Wait()
	statuses := map[int]int{}
	for _, r := range replies {
		statuses[r.Status]++
	}
	return statuses
}
