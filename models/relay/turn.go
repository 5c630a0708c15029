package relay

import (
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/pion/stun/v4"
	"github.com/pion/turn/v5"
)

// turnCredentialLife outlasts a call. Every round brings new credentials.
const turnCredentialLife = time.Hour

// TURN names the operator's TURN servers, for browsers that cannot reach the relay's port.
// Such a server sees only encrypted packets. The zero value uses none.
type TURN struct {
	URLs []string
	// Secret is shared with the servers, which check credentials by the "TURN REST API" scheme.
	Secret string
}

// ICEServer is the browser's RTCIceServer.
type ICEServer struct {
	URLs       []string `json:"urls"`
	Username   string   `json:"username"`
	Credential string   `json:"credential"`
}

func (t TURN) validate() error {
	if (len(t.URLs) == 0) != (t.Secret == "") {
		return errors.New("TURN needs both a URL and a secret")
	}
	for _, url := range t.URLs {
		uri, err := stun.ParseURI(url)
		if err != nil || (uri.Scheme != stun.SchemeTypeTURN && uri.Scheme != stun.SchemeTypeTURNS) {
			return fmt.Errorf("%q is not a TURN URL such as turns:turn.example.org:443?transport=tcp", url)
		}
	}
	return nil
}

// servers makes credentials whose user name says nothing of the person or the call.
func (t TURN) servers() []ICEServer {
	if len(t.URLs) == 0 {
		return nil
	}
	// The only error it can return is from writing to a hash, which never fails.
	user, password, _ := turn.GenerateLongTermTURNRESTCredentials(t.Secret, rand.Text(), turnCredentialLife)
	return []ICEServer{{URLs: t.URLs, Username: user, Credential: password}}
}
