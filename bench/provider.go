package main

import (
	"context"
	"encoding/base64"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"irondoor/bench/load"
)

// measureProvider compares the token check with oidc-provider's introspection
// of as many tokens, for the same players.
func measureProvider(ctx context.Context, r *rig) ([]row, error) {
	live, err := r.sessions(ctx)
	if err != nil {
		return nil, err
	}
	provider, tokens, err := r.startProvider(ctx, live)
	if err != nil {
		return nil, err
	}
	defer provider.stop()

	requests := make([][]byte, len(tokens))
	for i, token := range tokens {
		body := "token_type_hint=access_token&token=" + token
		requests[i] = fmt.Appendf(nil, "POST /token/introspection%sAuthorization: Basic %s\r\n"+
			"Content-Type: application/x-www-form-urlencoded\r\nContent-Length: %d\r\n\r\n%s",
			protocol, base64.StdEncoding.EncodeToString([]byte("bench:bench")), len(body), body)
	}
	// Only an active token's answer names a subject.
	introspect := func(c *load.Conn, n int) error {
		return expect(c, requests[n%len(live)], http.StatusOK, live[n%len(live)].subject)
	}
	// Two whole passes show that it holds every token, and warm Node's compiler.
	if _, err := load.Times(ctx, provider.address, 2*len(live), introspect); err != nil {
		return nil, fmt.Errorf("oidc-provider: %w", err)
	}
	if _, err := load.Times(ctx, r.server.address, len(live), checkEach(live)); err != nil {
		return nil, err
	}
	result, err := compare(ctx, r.Rounds, r.timed(r.server, checkEach(live)), r.timed(provider, introspect))
	if err != nil {
		return nil, err
	}
	return []row{result.row(fmt.Sprintf("Token check, %d live tokens", len(live)), "oidc-provider", 6)}, nil
}

// startProvider returns the provider, and its token for each session's player.
func (r *rig) startProvider(ctx context.Context, live []session) (*process, []string, error) {
	dir, err := installProvider(ctx)
	if err != nil {
		return nil, nil, err
	}
	subjects := make([]string, len(live))
	for i, s := range live {
		subjects[i] = playerID(s.name).String()
	}
	if err := os.WriteFile(filepath.Join(r.Dir, "subjects"), []byte(strings.Join(subjects, "\n")), 0o600); err != nil {
		return nil, nil, err
	}
	provider, err := startProcess(ctx, r.Dir, filepath.Join(dir, "node_modules/node/bin/node"), filepath.Join(dir, "provider.js"), "subjects", "tokens")
	if err != nil {
		return nil, nil, err
	}
	tokens, err := os.ReadFile(filepath.Join(r.Dir, "tokens"))
	if err != nil {
		provider.stop()
		return nil, nil, err
	}
	return provider, strings.Fields(string(tokens)), nil
}

// installProvider returns bench/node, once its packages are as new as the lock file.
func installProvider(ctx context.Context) (string, error) {
	dir, err := filepath.Abs("bench/node")
	if err != nil {
		return "", err
	}
	lock, err := os.Stat(filepath.Join(dir, "package-lock.json"))
	if err != nil {
		return "", fmt.Errorf("run the benchmark from the root of the clone: %w", err)
	}
	if installed, err := os.Stat(filepath.Join(dir, "node_modules/.package-lock.json")); err == nil && !installed.ModTime().Before(lock.ModTime()) {
		return dir, nil
	}
	fmt.Fprintln(os.Stderr, "installing oidc-provider and Node 22")
	if output, err := exec.CommandContext(ctx, "scripts/ensure-tools", "npm").CombinedOutput(); err != nil {
		return "", fmt.Errorf("find npm: %w\n%s", err, output)
	}
	install := exec.CommandContext(ctx, "npm", "ci", "--no-audit", "--no-fund")
	install.Dir = dir
	if output, err := install.CombinedOutput(); err != nil {
		return "", fmt.Errorf("npm ci in %s: %w\n%s", dir, err, output)
	}
	return dir, nil
}
