package client

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"errors"
	"net/url"
	"strconv"
	"strings"
)

// parseBase reads a URL to which paths are appended. Its errors continue a
// sentence, and do not repeat the URL, which may hold a password.
func parseBase(raw string) (*url.URL, error) {
	u, err := url.Parse(raw)
	switch {
	case err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "":
		return nil, errors.New("must look like https://host or http://host:port")
	case u.User != nil || strings.ContainsAny(raw, "?#"):
		return nil, errors.New("must have no credentials, query or fragment")
	}
	return u, nil
}

// parseOrigin spells a URL as the server does when it derives a serverId.
func parseOrigin(raw string) (string, error) {
	u, err := parseBase(raw)
	if err != nil {
		return "", err
	}
	if u.Path != "" && u.Path != "/" {
		return "", errors.New("must have no path")
	}
	host := u.Hostname()
	if !isToken(host) || strings.Contains(host, "%") {
		return "", errors.New("must have an ASCII host; write an international name in its xn-- form")
	}
	host = strings.ToLower(host)
	if strings.Contains(host, ":") {
		if !strings.HasPrefix(u.Host, "[") {
			return "", errors.New("must have an IPv6 address in brackets")
		}
		host = "[" + host + "]"
	}
	if u.Port() != "" {
		port, err := strconv.ParseUint(u.Port(), 10, 16)
		if err != nil || port == 0 {
			return "", errors.New("must have a port from 1 to 65535")
		}
		if u.Scheme == "http" && port != 80 || u.Scheme == "https" && port != 443 {
			host += ":" + strconv.FormatUint(port, 10)
		}
	}
	return u.Scheme + "://" + host, nil
}

// deriveServerID ties a join to one origin. Mojang lets whoever knows a serverId
// redeem it, so a server that could choose it could pass on a game server's
// login hash, and enter that game as the player.
func deriveServerID(origin, joinToken string) string {
	sum := sha256.Sum256([]byte("irondoor-join-v1\n" + origin + "\n" + joinToken))
	return hex.EncodeToString(sum[:20])
}

// claimedOrigin reads a join token's issuer, or returns "". The signature is not
// checked, so the result is fit for an error message only.
func claimedOrigin(joinToken string) string {
	_, rest, _ := strings.Cut(joinToken, ".")
	encoded, _, _ := strings.Cut(rest, ".")
	payload, err := base64.RawURLEncoding.DecodeString(encoded)
	if err != nil {
		return ""
	}
	var claims struct {
		Issuer string `json:"iss"`
	}
	if json.Unmarshal(payload, &claims) != nil {
		return ""
	}
	origin, _ := parseOrigin(claims.Issuer)
	return origin
}
