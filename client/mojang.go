package client

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"strings"
)

// Mojang's own servers.
const (
	DefaultSessionServerURL = "https://sessionserver.mojang.com"
	DefaultServicesURL      = "https://api.minecraftservices.com"
)

// MojangOptions configures a [Mojang]. The zero value means the real Mojang.
// Both URLs receive the Minecraft access token, so they must be https, or http
// on loopback.
type MojangOptions struct {
	// SessionServerURL is the base of /session/minecraft/join. It must be the
	// session server that the Irondoor server asks.
	SessionServerURL string
	// ServicesURL is the base of /minecraft/profile and /player/certificates.
	ServicesURL string
	// HTTPClient is used as in [Options].
	HTTPClient *http.Client
	// UserAgent names the program.
	UserAgent string
}

// Mojang makes the player's calls to Mojang, for a program that holds a Minecraft
// access token and no library that uses it. It is safe for concurrent use.
type Mojang struct {
	sessionServer string
	services      string
	transport     transport
}

// NewMojang checks the options. It makes no request.
func NewMojang(opts MojangOptions) (*Mojang, error) {
	sessionServer, err := parseUpstream(cmp.Or(opts.SessionServerURL, DefaultSessionServerURL))
	if err != nil {
		return nil, fmt.Errorf("the session server's URL %w", err)
	}
	services, err := parseUpstream(cmp.Or(opts.ServicesURL, DefaultServicesURL))
	if err != nil {
		return nil, fmt.Errorf("the Minecraft services URL %w", err)
	}
	return &Mojang{
		sessionServer: sessionServer,
		services:      services,
		transport:     newTransport(opts.HTTPClient, opts.UserAgent, newMojangError),
	}, nil
}

func parseUpstream(raw string) (string, error) {
	u, err := parseBase(raw)
	if err != nil {
		return "", err
	}
	addr, _ := netip.ParseAddr(u.Hostname())
	if u.Scheme == "http" && !addr.IsLoopback() && !strings.EqualFold(u.Hostname(), "localhost") {
		return "", errors.New("must be https unless it is on loopback, because it receives the Minecraft access token")
	}
	return strings.TrimRight(u.String(), "/"), nil
}

// Profile is a Minecraft account, as Mojang knows it.
type Profile struct {
	// UserID is the account's UUID, with dashes and in lower case.
	UserID string
	// Name is the account's current name.
	Name string
}

// Profile returns the account that a Minecraft access token belongs to. A refusal
// is a [*MojangError].
func (m *Mojang) Profile(ctx context.Context, minecraftToken string) (Profile, error) {
	if !isToken(minecraftToken) {
		return Profile{}, errors.New("the Minecraft access token is empty, or holds a space or a character outside ASCII")
	}
	reply, err := fetch[struct{ ID, Name string }](ctx, m.transport, request{url: m.services + "/minecraft/profile", bearer: minecraftToken})
	if err != nil {
		return Profile{}, fmt.Errorf("read the Minecraft profile: %w", err)
	}
	id, ok := undashed(reply.ID)
	if !ok || reply.Name == "" {
		return Profile{}, errors.New("read the Minecraft profile: the reply has no usable id and name")
	}
	return Profile{UserID: id[:8] + "-" + id[8:12] + "-" + id[12:16] + "-" + id[16:20] + "-" + id[20:], Name: reply.Name}, nil
}

type mojangJoin struct {
	AccessToken     string `json:"accessToken"`
	SelectedProfile string `json:"selectedProfile"`
	ServerID        string `json:"serverId"`
}

// JoinFunc returns the join call of the account with this token and UUID. When
// Mojang refuses, the call returns a [*MojangError].
func (m *Mojang) JoinFunc(minecraftToken, userID string) JoinFunc {
	return func(ctx context.Context, serverID string) error {
		id, ok := undashed(userID)
		if !ok {
			// Not quoted: with the arguments swapped, it would be the token.
			return errors.New("the user ID is not a UUID")
		}
		body := mojangJoin{AccessToken: minecraftToken, SelectedProfile: id, ServerID: serverID}
		_, err := m.transport.send(ctx, post(m.sessionServer+"/session/minecraft/join", body))
		return err
	}
}

// undashed spells a UUID as Mojang does.
func undashed(id string) (string, bool) {
	raw, err := hex.DecodeString(strings.ReplaceAll(id, "-", ""))
	return hex.EncodeToString(raw), err == nil && len(raw) == 16
}
