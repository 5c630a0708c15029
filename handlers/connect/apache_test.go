package connect_test

import (
	"crypto/x509"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"vestibule/models/federation"
	"vestibule/models/federation/samlidp"
	. "vestibule/models/modeltest"
)

const apacheModules = "/usr/lib/apache2/modules/"

// apacheConfig guards /labs and /drugs with mod_auth_mellon, and /econsult with mod_auth_openidc.
const apacheConfig = `
ServerRoot $dir
ServerName $url
Listen $address
PidFile $dir/pid
ErrorLog $dir/log
DefaultRuntimeDir $dir
User nobody
Group nogroup
ServerLimit 1
ThreadsPerChild 16
MaxRequestWorkers 16
DocumentRoot $dir
AddDefaultCharset utf-8
<Directory $dir>
  Options +Includes
  SetOutputFilter INCLUDES
  ForceType text/html
</Directory>

OIDCProviderMetadataURL $provider/.well-known/openid-configuration
OIDCClientID apache
OIDCClientSecret $secret
OIDCRedirectURI $url/econsult/return
OIDCCryptoPassphrase only-for-a-test
OIDCScope "openid profile email"
OIDCPKCEMethod S256
OIDCCacheShmMax 128
OIDCCacheShmEntrySizeMax 32768
<Location /econsult>
  AuthType openid-connect
  Require valid-user
</Location>

MellonCacheSize 20
MellonLockFile $dir/mellon.lock
`

const mellonConfig = `
<Location /$name>
  AuthType Mellon
  MellonEnable auth
  Require valid-user
  MellonVariable $name
  MellonEndpointPath /$name/mellon
  MellonSPPrivateKeyFile $dir/key.pem
  MellonSPCertFile $dir/certificate.pem
  MellonIdPMetadataFile $dir/idp.xml
  MellonSignatureMethod rsa-sha256
  MellonSecureCookie On
  MellonCookieSameSite None
</Location>
`

const apachePage = `<!DOCTYPE html><html lang="en"><title>Apache</title><main><h1>Inside $name</h1>
<p><!--#echo encoding="none" var="MELLON_family_name" --> <!--#echo encoding="none" var="MELLON_preferred_username" -->
<p><!--#echo encoding="none" var="OIDC_CLAIM_email" --></main></html>`

// startApache runs Apache on another loopback address, which a browser takes for another site,
// and registers its three services.
func startApache(t *testing.T, w *world) (url string) {
	program := installed(t, "/usr/sbin/apache2")
	config := apacheConfig
	for _, module := range strings.Fields("mpm_event authn_core authz_core authz_user include auth_mellon auth_openidc") {
		config = fmt.Sprintf("LoadModule %s_module %s\n%s", module, installed(t, apacheModules+"mod_"+module+".so"), config)
	}
	probe := Must(net.Listen("tcp", "127.0.0.2:0"))
	address := probe.Addr().String()
	Check(t, probe.Close())
	url = "http://" + address

	// Apache gives up root, so its files cannot be under the test's private directory.
	dir := Must(os.MkdirTemp("", "vestibule-apache"))
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	Check(t, os.Chmod(dir, 0o755))
	write := func(name, content string) {
		Check(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o755))
		Check(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o644))
	}
	_, secret := w.register(w.blank(federation.OIDC), func(c *federation.Connection) {
		c.Name, c.Identifier = "eConsult", "apache"
		c.OIDC.RedirectURIs, c.OIDC.AfterLogout = []string{url + "/econsult/return"}, []string{url + "/outside"}
		c.OIDC.BackChannelURL = url + "/econsult/return?logout=backchannel"
	})
	for _, name := range []string{"labs", "drugs"} {
		config += strings.ReplaceAll(mellonConfig, "$name", name)
	}
	for _, name := range []string{"labs", "drugs", "econsult"} {
		write(name+"/page", strings.ReplaceAll(apachePage, "$name", name))
	}
	write("outside", "Outside")
	write("key.pem", inPEM("RSA PRIVATE KEY", x509.MarshalPKCS1PrivateKey(serviceKey())))
	write("certificate.pem", inPEM("CERTIFICATE", serviceCert().Raw))
	write("idp.xml", w.Visitor().Get("/saml/metadata").Body)
	write("httpd.conf", strings.NewReplacer("$dir", dir, "$url", url, "$address", address, "$provider", w.URL, "$secret", secret).Replace(config))

	var output Log
	apache := exec.Command(program, "-f", filepath.Join(dir, "httpd.conf"), "-DFOREGROUND")
	// It signals its whole process group when it stops.
	apache.Stdout, apache.Stderr, apache.SysProcAttr = &output, &output, &syscall.SysProcAttr{Setpgid: true}
	Check(t, apache.Start())
	t.Cleanup(func() {
		_ = apache.Process.Signal(syscall.SIGTERM)
		_ = apache.Wait()
		if log, _ := os.ReadFile(filepath.Join(dir, "log")); t.Failed() {
			t.Logf("Apache's log:\n%s%s", output.String(), log)
		}
	})
	for _, name := range []string{"labs", "drugs"} {
		c := Must(samlidp.Import(w.blank(federation.SAML), fetchOnceUp(t, url+"/"+name+"/mellon/metadata")))
		c.Name, c.HomeURL, c.SAML.Unsolicited = name, url+"/"+name+"/page", true
		if name == "drugs" {
			c.SAML.LogoutSOAP = federation.Endpoint{} // So that its logout goes through the browser.
		}
		w.register(c)
	}
	return url
}

func fetchOnceUp(t *testing.T, address string) []byte {
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(50 * time.Millisecond) {
		content, err := federation.Call(Must(http.NewRequestWithContext(t.Context(), http.MethodGet, address, nil)))
		if err == nil || time.Now().After(deadline) {
			Check(t, err)
			return content
		}
	}
}
