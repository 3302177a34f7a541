package microsoft

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"strings"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/upstream/mojang"
)

func (c *Client) minecraftLogin(ctx context.Context, xsts xboxToken) (string, error) {
	reply, err := post(ctx, c.http, c.urls.MinecraftServices+"/authentication/login_with_xbox",
		map[string]string{"identityToken": "XBL3.0 x=" + xsts.userHash() + ";" + xsts.Token})
	if err != nil {
		return "", outage("Mojang", err)
	}
	var body struct {
		AccessToken  string `json:"access_token"`
		ErrorMessage string `json:"errorMessage"`
		Details      struct {
			Reason string `json:"reason"`
		} `json:"details"`
	}
	_ = json.Unmarshal(reply.Body, &body) // what cannot be read matches no case below
	switch {
	case reply.Status == http.StatusOK && body.AccessToken != "":
		return body.AccessToken, nil
	case strings.HasPrefix(body.ErrorMessage, "Invalid app registration"):
		return "", identity.Errorf(identity.Unavailable, "app_not_approved",
			"This site is not yet approved by Mojang for Microsoft sign-in. Nothing is wrong with your account; tell the people who run the site.").
			After(time.Hour).
			Because(errors.New("the Azure app in MICROSOFT_CLIENT_ID is not approved by Mojang: apply at https://aka.ms/mce-reviewappid"))
	case body.Details.Reason == "ACCOUNT_SUSPENDED":
		return "", refused("Mojang has suspended this Minecraft account. See help.minecraft.net for what you can do.")
	case reply.Status == http.StatusTooManyRequests:
		return "", identity.Errorf(identity.Unavailable, "upstream_unavailable",
			"Mojang has seen too many sign-ins just now. Wait a while, up to an hour, then try again.").
			After(reply.RetryAfter()).Because(reply.Unexpected("Mojang's login_with_xbox"))
	}
	return "", outage("Mojang", reply.Unexpected("Mojang's login_with_xbox"))
}

// minecraftProfile alone settles who the player is. Entitlements are not asked
// for, since what they hold for Game Pass players is not known.
func (c *Client) minecraftProfile(ctx context.Context, accessToken string) (identity.Profile, error) {
	reply, err := send(ctx, c.http, http.MethodGet, c.urls.MinecraftServices+"/minecraft/profile", nil,
		http.Header{"Authorization": {"Bearer " + accessToken}})
	if err != nil {
		return identity.Profile{}, outage("Mojang", err)
	}
	if reply.Status == http.StatusNotFound && !reply.IsHTML() {
		return identity.Profile{}, refused("No Java profile belongs to this account. Pick the account that owns Minecraft: Java Edition. " +
			"If you play through Game Pass, open the official launcher once and choose a name.")
	}
	if profile, ok := mojang.ParseProfile(reply.Body); ok && reply.Status == http.StatusOK {
		return profile, nil
	}
	return identity.Profile{}, outage("Mojang", reply.Unexpected("Mojang's minecraft/profile"))
}
