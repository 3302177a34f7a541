package api

import (
	"cmp"

	"irondoor/internal/door/openapi"
	"irondoor/internal/identity"
	"irondoor/internal/identity/certificate"
)

type certificateRequest struct {
	JoinToken    string `json:"joinToken"`
	UserID       string `json:"userId"`
	PublicKey    string `json:"publicKey" jsonschema:"Base64 SPKI, or Mojang's PEM."`
	ExpiresAt    int64  `json:"expiresAt" jsonschema:"Of the certificate, in Unix milliseconds."`
	KeySignature string `json:"keySignature" jsonschema:"Mojang's V2 signature, in base64."`
	Signature    string `json:"signature" jsonschema:"By the player's key, in base64."`
}

func (a *API) addCertificate() {
	add(a, route[certificateRequest, loginResponse]{
		operation: operation{
			Route: "POST /v1/auth/session/minecraft/certificate", ID: "certificate", Tag: openapi.TagLogin, Limited: true,
			Summary: "Finish a login with the player's certificate",
			About: "Takes the place of Mojang's join and of verify, and works while Mojang is down. The signature is SHA256withRSA over " +
				`"irondoor-certificate-v1\n" + origin + "\n" + joinToken.`,
			Errors: failures{
				401: {"invalid_certificate", "invalid_join_token", "join_expired", "join_used", "profile_mismatch"},
				403: {"player_banned"}, 404: {"certificate_login_off"}, 429: {"too_many_attempts", "too_many_sessions"}, 503: {"upstream_unavailable", "unavailable"},
			},
		},
		Request:  certificateRequest{exampleJoin, exampleUUID, "MIIBIjAN…", 1768912496000, "kX9w…", "Qm4c…"},
		Response: loginResponse{exampleToken, 2592000, exampleScopes()},
		Handle:   a.certificate,
	})
}

func (a *API) certificate(c call, in certificateRequest) (loginResponse, error) {
	missing := required("joinToken", in.JoinToken, "userId", in.UserID,
		"publicKey", in.PublicKey, "keySignature", in.KeySignature, "signature", in.Signature)
	if missing == nil && in.ExpiresAt == 0 {
		missing = required("expiresAt", "")
	}
	player, badID := optionalUUID("userId", in.UserID)
	publicKey, badKey := base64Field("publicKey", in.PublicKey)
	keySignature, badKeySignature := base64Field("keySignature", in.KeySignature)
	signature, badSignature := base64Field("signature", in.Signature)
	if err := cmp.Or(missing, refuseLong(in.JoinToken), badID, badKey, badKeySignature, badSignature); err != nil {
		return loginResponse{}, err
	}
	proof := certificate.Certificate{Player: player, PublicKey: publicKey, ExpiresAt: in.ExpiresAt, Signature: keySignature}
	return loggedIn(a.Mods.Certify(c.ctx, in.JoinToken, proof, signature, a.Router.Client(c.Request)))
}

func base64Field(name, text string) ([]byte, error) {
	decoded, ok := certificate.Decode(text)
	if !ok {
		return nil, identity.BadRequest("The field %s is not base64.", name)
	}
	return decoded, nil
}
