package oidc

import (
	"encoding/json"
	"net/http"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/identity"
	"irondoor/internal/oauth"
)

// metadata follows OpenID Connect Discovery §3 and RFC 8414 §2.
type metadata struct {
	Issuer            string   `json:"issuer"`
	Authorization     string   `json:"authorization_endpoint"`
	Token             string   `json:"token_endpoint"`
	UserInfo          string   `json:"userinfo_endpoint"`
	Introspection     string   `json:"introspection_endpoint"`
	Revocation        string   `json:"revocation_endpoint"`
	Device            string   `json:"device_authorization_endpoint"`
	EndSession        string   `json:"end_session_endpoint"`         // RP-Initiated Logout 1.0 §2.1
	Backchannel       bool     `json:"backchannel_logout_supported"` // Back-Channel Logout 1.0 §2.1
	BackchannelSID    bool     `json:"backchannel_logout_session_supported"`
	Keys              string   `json:"jwks_uri"`
	Scopes            []string `json:"scopes_supported"`
	ResponseTypes     []string `json:"response_types_supported"`
	ResponseModes     []string `json:"response_modes_supported"`
	GrantTypes        []string `json:"grant_types_supported"`
	SubjectTypes      []string `json:"subject_types_supported"`
	Algorithms        []string `json:"id_token_signing_alg_values_supported"`
	TokenAuth         []string `json:"token_endpoint_auth_methods_supported"`
	IntrospectionAuth []string `json:"introspection_endpoint_auth_methods_supported"`
	RevocationAuth    []string `json:"revocation_endpoint_auth_methods_supported"`
	ChallengeMethods  []string `json:"code_challenge_methods_supported"`
	Prompts           []string `json:"prompt_values_supported"`
	Claims            []string `json:"claims_supported"`
	IssuerInResponse  bool     `json:"authorization_response_iss_parameter_supported"`
	RequestURI        bool     `json:"request_uri_parameter_supported"` // omitted, it would mean true
}

func (e *Endpoints) metadata() metadata {
	origin := e.Config.Origin
	anyClient := []string{"client_secret_basic", "client_secret_post", "none"}
	return metadata{
		Issuer: origin, Authorization: origin + oauth.AuthorizePath, Token: origin + tokenPath, UserInfo: origin + userInfoPath,
		Introspection: origin + introspectPath, Revocation: origin + revokePath, Device: origin + devicePath,
		EndSession: origin + oauth.LogoutPath, Backchannel: true, BackchannelSID: true,
		Keys:          origin + "/.well-known/jwks.json",
		Scopes:        identity.OpenIDScopes().With(e.Config.Catalogue.Names...),
		ResponseTypes: []string{"code"}, ResponseModes: []string{"query", oauth.ModeFormPost},
		GrantTypes:   []string{grantCode, grantRefresh, grantDevice},
		SubjectTypes: []string{"public"}, Algorithms: []string{"RS256"},
		TokenAuth: anyClient, RevocationAuth: anyClient, IntrospectionAuth: anyClient[:2],
		ChallengeMethods: []string{"S256"}, Prompts: oauth.Prompts(), IssuerInResponse: true,
		Claims: []string{
			"iss", "sub", "aud", "iat", "exp", "auth_time", "nonce", "sid", "preferred_username", "name", "nickname", "picture", "email", "email_verified", "groups",
		},
	}
}

func (e *Endpoints) discovery(w http.ResponseWriter, _ *http.Request) error {
	body, err := json.Marshal(e.metadata())
	if err == nil {
		httpkit.WritePublic(w, "application/json", body)
	}
	return err
}
