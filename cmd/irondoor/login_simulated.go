package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"time"

	"irondoor/client"
	"irondoor/internal/sandbox"
)

// simulatedAccount finds the simulator beside a sandbox server, and has it make a player.
func simulatedAccount(ctx context.Context, origin, name string) (minecraftAccount, error) {
	simulator, err := findSimulator(ctx, origin)
	if err != nil {
		return minecraftAccount{}, err
	}
	body, _ := json.Marshal(map[string]string{"name": name}) // strings always marshal
	account, status, err := askSandbox[struct {
		sandbox.Account
		Message string `json:"message"`
	}](ctx, http.MethodPost, simulator+"/sandbox/players", body)
	if err != nil {
		return minecraftAccount{}, fmt.Errorf("reach the sandbox's simulator: %w", err)
	}
	if status != http.StatusOK {
		return minecraftAccount{}, fmt.Errorf("--name: the simulator answered %d: %s", status,
			escapeControls(strings.ReplaceAll(account.Message, `"`, "'")))
	}
	mojang, err := client.NewMojang(client.MojangOptions{
		SessionServerURL: simulator, ServicesURL: simulator, UserAgent: loginUserAgent,
	})
	if err != nil {
		return minecraftAccount{}, err
	}
	return minecraftAccount{
		Profile: client.Profile{UserID: account.ID, Name: account.Name},
		mojang:  mojang,
		token:   account.AccessToken,
	}, nil
}

func findSimulator(ctx context.Context, origin string) (string, error) {
	notSandbox := fmt.Errorf("%s is not a sandbox, and only a sandbox takes --name; "+
		"start one with `irondoor sandbox`, or give a Minecraft access token with --token-file", origin)
	// A sandbox listens on loopback only, and a server elsewhere must not be able
	// to direct requests at this machine's ports.
	if !isLoopbackOrigin(origin) {
		return "", notSandbox
	}
	reply, status, err := askSandbox[struct {
		SimulatorURL string `json:"simulatorUrl"`
	}](ctx, http.MethodGet, origin+"/sandbox", nil)
	switch {
	case err != nil:
		return "", fmt.Errorf("%w; is `irondoor sandbox` running there?", err)
	case status != http.StatusOK || reply.SimulatorURL == "":
		return "", notSandbox
	case !isLoopbackOrigin(reply.SimulatorURL):
		return "", fmt.Errorf("the sandbox names %q as its simulator, which is not a loopback origin", reply.SimulatorURL)
	}
	return strings.TrimSuffix(reply.SimulatorURL, "/"), nil
}

func isLoopbackOrigin(raw string) bool {
	u, err := url.Parse(raw)
	if err != nil || strings.TrimSuffix(raw, "/") != u.Scheme+"://"+u.Host || u.Scheme != "http" && u.Scheme != "https" {
		return false
	}
	addr, _ := netip.ParseAddr(u.Hostname())
	return addr.IsLoopback() || u.Hostname() == "localhost"
}

// askSandbox returns a reply and its status. Only a 200 has to be JSON.
func askSandbox[T any](ctx context.Context, method, target string, body []byte) (reply T, status int, err error) {
	req, err := http.NewRequestWithContext(ctx, method, target, bytes.NewReader(body))
	if err != nil {
		return reply, 0, err
	}
	direct := http.Client{
		Timeout:       20 * time.Second,
		CheckRedirect: func(*http.Request, []*http.Request) error { return errors.New("a sandbox does not redirect") },
	}
	resp, err := direct.Do(req)
	if err != nil {
		return reply, 0, err
	}
	defer resp.Body.Close()
	err = json.NewDecoder(io.LimitReader(resp.Body, 16<<10)).Decode(&reply)
	if err != nil && resp.StatusCode == http.StatusOK {
		return reply, 0, fmt.Errorf("the reply from %s is not the expected JSON: %w", target, err)
	}
	return reply, resp.StatusCode, nil
}
