package microsoft

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strconv"

	"irondoor/internal/upstream"
)

type xboxRequest[P any] struct {
	Properties   P
	RelyingParty string
	TokenType    string
}

type xboxToken struct {
	Token         string
	DisplayClaims struct {
		XUI []struct {
			UserHash string `json:"uhs"`
		} `json:"xui"`
	}
}

func (t xboxToken) userHash() string { return t.DisplayClaims.XUI[0].UserHash }

func (c *Client) xboxUser(ctx context.Context, microsoftToken string) (xboxToken, error) {
	type properties struct{ AuthMethod, SiteName, RpsTicket string }
	reply, err := post(ctx, c.http, c.urls.XboxUser+"/user/authenticate", xboxRequest[properties]{
		properties{"RPS", "user.auth.xboxlive.com", "d=" + microsoftToken}, "http://auth.xboxlive.com", "JWT",
	})
	if err == nil && reply.Status == http.StatusUnauthorized && xErr(reply) == 0 {
		return xboxToken{}, misconfigured(errors.New("the token from Microsoft was refused by Xbox Live: MICROSOFT_SCOPES must hold XboxLive.signin"))
	}
	return readXboxToken("Xbox Live's user/authenticate", reply, err)
}

func (c *Client) xsts(ctx context.Context, user xboxToken) (xboxToken, error) {
	type properties struct {
		SandboxID  string `json:"SandboxId"`
		UserTokens []string
	}
	reply, err := post(ctx, c.http, c.urls.XboxXSTS+"/xsts/authorize", xboxRequest[properties]{
		properties{"RETAIL", []string{user.Token}}, "rp://api.minecraftservices.com/", "JWT",
	})
	token, err := readXboxToken("Xbox Live's xsts/authorize", reply, err)
	if err == nil && token.userHash() != user.userHash() {
		return token, outage("Xbox Live", errors.New("XSTS answered for another user"))
	}
	return token, err
}

func readXboxToken(route string, reply upstream.Reply, err error) (xboxToken, error) {
	var token xboxToken
	switch {
	case err != nil:
		return token, outage("Xbox Live", err)
	case reply.Status != http.StatusOK && xErr(reply) != 0:
		return token, refused(explainXErr(xErr(reply)))
	case reply.Status != http.StatusOK || json.Unmarshal(reply.Body, &token) != nil || token.Token == "" || len(token.DisplayClaims.XUI) == 0:
		return token, outage("Xbox Live", reply.Unexpected(route))
	}
	return token, nil
}

// xErr returns the number by which Xbox Live says what is wrong with an account, or 0.
func xErr(reply upstream.Reply) int64 {
	var body struct{ XErr int64 }
	if json.Unmarshal(reply.Body, &body) == nil && body.XErr != 0 {
		return body.XErr
	}
	n, _ := strconv.ParseInt(reply.Header.Get("X-Err"), 10, 64)
	return n
}

func explainXErr(code int64) string {
	switch code {
	case 2148916222:
		return "This account must confirm its age, as the law in the UK requires. Do that at xbox.com, then try again."
	case 2148916227, 2148916228:
		return "Xbox has banned this account. See enforcement.xbox.com for the reason and for how to appeal."
	case 2148916229:
		return "A parent or guardian has blocked online play for this account. They can allow it at account.microsoft.com/family."
	case 2148916233:
		return "This Microsoft account has no Xbox profile. Pick the account that you play Minecraft with, or sign in once at xbox.com to make a profile."
	case 2148916234:
		return "This account has not accepted Xbox's terms. Sign in at xbox.com, accept them, then try again."
	case 2148916235:
		return "Xbox Live is not available in this account's country. Check the region at account.microsoft.com."
	case 2148916236:
		return "This account needs adult verification. Sign in at xbox.com to complete it, then try again."
	case 2148916237: // sources disagree on which of the two it means
		return "This account has reached its play-time limit, or needs adult verification. Sign in at xbox.com to see which."
	case 2148916238:
		return "This is a child's account, and it is in no family group. An adult must add it to one at account.microsoft.com/family."
	case 2148916243:
		return "Xbox requires this account to change its gamertag. Do that at xbox.com, then try again."
	}
	return fmt.Sprintf("Xbox Live refused this account (error %d). Sign in at xbox.com to see what it needs, then try again.", code)
}

func post[T any](ctx context.Context, client *upstream.Client, url string, body T) (upstream.Reply, error) {
	encoded, err := json.Marshal(body)
	if err != nil {
		return upstream.Reply{}, err
	}
	return send(ctx, client, http.MethodPost, url, encoded, http.Header{
		"Content-Type": {"application/json"}, "X-Xbl-Contract-Version": {"1"},
	})
}

func send(ctx context.Context, client *upstream.Client, method, url string, body []byte, header http.Header) (upstream.Reply, error) {
	ctx, cancel := context.WithTimeout(ctx, upstream.Patience)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, method, url, bytes.NewReader(body))
	if err != nil {
		return upstream.Reply{}, err
	}
	req.Header = header
	req.Header.Set("Accept", "application/json")
	return client.Do(req)
}
