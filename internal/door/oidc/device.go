package oidc

import (
	"net/http"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/oauth"
)

// deviceResponse follows RFC 8628 §3.2.
type deviceResponse struct {
	DeviceCode string `json:"device_code"`
	UserCode   string `json:"user_code"`
	URI        string `json:"verification_uri"`
	Complete   string `json:"verification_uri_complete"`
	ExpiresIn  int64  `json:"expires_in"`
	Interval   int64  `json:"interval"`
	QRImage    string `json:"qr_code_uri" jsonschema:"A PNG of verification_uri_complete as a QR code."`
	QRText     string `json:"qr_code_text_uri" jsonschema:"The same, to print in a terminal."`
}

func (e *Endpoints) device(c call) error {
	deviceCode, userCode, err := e.Provider.StartDevice(c.Context(), c.service, c.form)
	if err != nil {
		return err
	}
	return httpkit.WriteJSON(c.w, http.StatusOK, e.deviceResponse(deviceCode, userCode))
}

func (e *Endpoints) deviceResponse(deviceCode, userCode string) deviceResponse {
	qr := e.Config.Origin + oauth.QRPath
	return deviceResponse{
		DeviceCode: deviceCode, UserCode: userCode, URI: e.Config.Origin + oauth.ApprovalPath, Complete: e.Provider.ApprovalURL(userCode),
		ExpiresIn: int64(oauth.DeviceLife.Seconds()), Interval: int64(oauth.PollInterval.Seconds()),
		QRImage: httpkit.WithQuery(qr+".png", "user_code", userCode), QRText: httpkit.WithQuery(qr+".txt", "user_code", userCode),
	}
}
