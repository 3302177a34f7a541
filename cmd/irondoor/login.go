package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"time"

	"irondoor/client"
)

const (
	minecraftTokenEnv = "MINECRAFT_ACCESS_TOKEN"
	maxMinecraftToken = 16 << 10
	loginUserAgent    = "irondoor-login"
)

// loginCmd has no flag for the Minecraft token: other users can read a command line.
type loginCmd struct {
	Server      string   `default:"http://127.0.0.1:8080" placeholder:"URL" help:"The server's public URL (default: ${default})."`
	Name        string   `xor:"account" placeholder:"NAME" help:"Log in to a sandbox as this player."`
	TokenFile   string   `xor:"account" placeholder:"FILE" help:"Read a Minecraft access token from this file, instead of MINECRAFT_ACCESS_TOKEN."`
	Scope       []string `sep:"none" placeholder:"SCOPE" help:"Ask for these scopes instead of the server's defaults. Repeat it or use commas; an empty value asks for none."`
	Certificate bool     `help:"Prove the account with its certificate, instead of joining at Mojang."`
	JSON        bool     `xor:"format" help:"Print accessToken, expiresIn, scopes, userId and name as JSON."`
	Quiet       bool     `xor:"format" short:"q" help:"Print only the token."`

	SessionServerURL     string `env:"IRONDOOR_SESSION_SERVER_URL" placeholder:"URL" help:"The session server that the server asks, if not Mojang's. Unused with --name."`
	MinecraftServicesURL string `env:"IRONDOOR_MINECRAFT_SERVICES_URL" placeholder:"URL" help:"Where to look up the token's profile, if not at Mojang. Unused with --name."`
}

// Help is the long help.
func (*loginCmd) Help() string {
	return `Runs the handshake as a mod would, and prints the token and whose it is. The Minecraft access token goes to Mojang only, never to the server.

Examples:

  irondoor login --name Steve
  irondoor login --name Steve --certificate
  TOKEN=$(irondoor login --name Steve --quiet)
  irondoor login --server https://auth.example.org --token-file token.txt`
}

// minecraftAccount is who logs in, and their way to prove it.
type minecraftAccount struct {
	client.Profile
	mojang *client.Mojang
	token  string
}

// Run logs in once.
func (c *loginCmd) Run(ctx context.Context, out *console) error {
	server, err := client.New(c.Server, client.Options{UserAgent: loginUserAgent})
	if err != nil {
		return fmt.Errorf("--server: %w", err)
	}
	var account minecraftAccount
	if c.Name != "" {
		account, err = simulatedAccount(ctx, server.Origin(), c.Name)
	} else {
		account, err = c.tokenAccount(ctx)
	}
	if err != nil {
		return err
	}
	// With UserID set, success means that the token is this very player's.
	req := client.LoginRequest{Name: account.Name, UserID: account.UserID, Scopes: c.scopes()}
	// The flag has no fallback, which would hide that certificates do not work.
	if !c.Certificate {
		req.Join = account.mojang.JoinFunc(account.token, account.UserID)
	} else if req.Certificate, err = account.mojang.Certificate(ctx, account.token); err != nil {
		return err
	}
	token, err := server.Login(ctx, req)
	if err != nil {
		return err
	}
	return c.print(out, account.Profile, token)
}

// scopes is nil only without the flag, since nil asks for the defaults.
func (c *loginCmd) scopes() []string {
	if len(c.Scope) == 0 {
		return nil
	}
	return append([]string{}, strings.Fields(strings.ReplaceAll(strings.Join(c.Scope, " "), ",", " "))...)
}

func (c *loginCmd) tokenAccount(ctx context.Context) (minecraftAccount, error) {
	token, err := c.minecraftToken()
	if err != nil {
		return minecraftAccount{}, err
	}
	// With one of the two set, a token of another provider would go to Mojang, or
	// Mojang's to that provider.
	if (c.SessionServerURL == "") != (c.MinecraftServicesURL == "") {
		return minecraftAccount{}, errors.New(
			"set both --session-server-url and --minecraft-services-url, or neither: each receives the access token")
	}
	mojang, err := client.NewMojang(client.MojangOptions{
		SessionServerURL: c.SessionServerURL, ServicesURL: c.MinecraftServicesURL, UserAgent: loginUserAgent,
	})
	if err != nil {
		return minecraftAccount{}, err
	}
	profile, err := mojang.Profile(ctx, token)
	if err != nil {
		return minecraftAccount{}, err
	}
	return minecraftAccount{Profile: profile, mojang: mojang, token: token}, nil
}

func (c *loginCmd) minecraftToken() (string, error) {
	if c.TokenFile == "" {
		if token := strings.TrimSpace(os.Getenv(minecraftTokenEnv)); token != "" {
			return token, nil
		}
		return "", errors.New("say who logs in: --name NAME for a sandbox, or a Minecraft access token in --token-file or " + minecraftTokenEnv)
	}
	file, err := os.Open(c.TokenFile)
	if err != nil {
		// The path is left out, in case it is the token itself.
		return "", fmt.Errorf("--token-file: %w", errors.Unwrap(err))
	}
	defer file.Close()
	content, err := io.ReadAll(io.LimitReader(file, maxMinecraftToken+1))
	if err != nil {
		return "", fmt.Errorf("--token-file: %w", err)
	}
	// Editors on Windows put a byte order mark first.
	token := strings.TrimSpace(strings.TrimPrefix(string(content), "\uFEFF"))
	if token == "" || len(content) > maxMinecraftToken {
		return "", fmt.Errorf("--token-file: %q is empty or over %d KiB; it must hold the token alone", c.TokenFile, maxMinecraftToken>>10)
	}
	return token, nil
}

type loginResult struct {
	AccessToken string   `json:"accessToken"`
	ExpiresIn   int64    `json:"expiresIn"`
	Scopes      []string `json:"scopes"`
	UserID      string   `json:"userId"`
	Name        string   `json:"name"`
}

func (c *loginCmd) print(out *console, player client.Profile, token client.Token) error {
	if c.JSON {
		return out.JSON(loginResult{
			AccessToken: token.AccessToken,
			ExpiresIn:   int64(token.ExpiresIn / time.Second),
			Scopes:      append([]string{}, token.Scopes...),
			UserID:      player.UserID,
			Name:        player.Name,
		})
	}
	if c.Quiet {
		_, err := fmt.Fprintln(out.Out, token.AccessToken)
		return err
	}
	scopes := "none"
	if len(token.Scopes) > 0 {
		scopes = strings.Join(token.Scopes, " ")
	}
	_, err := fmt.Fprintf(out.Out, "Player:   %s\nUUID:     %s\nScopes:   %s\nExpires:  %s\nToken:    %s\n",
		escapeControls(player.Name), escapeControls(player.UserID), escapeControls(scopes),
		token.ExpiresAt.UTC().Format(time.RFC3339), token.AccessToken)
	return err
}

// escapeControls keeps a stranger's text from steering the terminal.
func escapeControls(text string) string {
	quoted := strconv.Quote(text)
	if quoted[1:len(quoted)-1] == text {
		return text
	}
	return quoted
}
