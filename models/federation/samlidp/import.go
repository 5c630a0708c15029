package samlidp

import (
	"bytes"
	"cmp"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"encoding/xml"
	"slices"
	"strings"

	"github.com/crewjam/saml"
	"golang.org/x/net/html/charset"

	"vestibule/models/federation"
	"vestibule/models/fold"
)

// Import fills in a connection from its service's metadata. What metadata cannot say is left as it was.
func Import(c federation.Connection, document []byte) (federation.Connection, error) {
	if len(document) > federation.MaxMetadataSize {
		return c, federation.ErrMetadataSize
	}
	services := servicesIn(document)
	if len(services) != 1 {
		return c, federation.ErrMetadata
	}
	entity, role := services[0], services[0].SPSSODescriptors[0]
	s := federation.SAMLSettings{
		NameFormat: c.SAML.NameFormat, Unsolicited: c.SAML.Unsolicited, Consumers: consumers(role),
		SignsRequests: role.AuthnRequestsSigned != nil && *role.AuthnRequestsSigned,
	}
	for _, logout := range slices.Backward(role.SingleLogoutServices) {
		switch endpoint := (federation.Endpoint{URL: logout.Location, ResponseURL: logout.ResponseLocation}); logout.Binding {
		case saml.HTTPRedirectBinding:
			s.LogoutRedirect = endpoint
		case saml.HTTPPostBinding:
			s.LogoutPost = endpoint
		case saml.SOAPBinding:
			s.LogoutSOAP = endpoint
		}
	}
	for _, key := range role.KeyDescriptors {
		certificate := certificateOf(key)
		if key.Use != "encryption" {
			s.SigningCertificates += certificate
		}
		// A key meant for encryption that cannot do it is refused later, rather than quietly going without.
		if !s.Encrypt && (key.Use == "encryption" || key.Use == "" && isRSA(certificate)) {
			s.EncryptionCertificate, s.Encrypt = certificate, true
			for _, method := range key.EncryptionMethods {
				s.Ciphers = append(s.Ciphers, method.Algorithm)
			}
		}
	}
	c.Identifier, c.SAML = strings.TrimSpace(entity.EntityID), s
	if entity.Organization != nil && len(entity.Organization.OrganizationDisplayNames) > 0 {
		c.Name = cmp.Or(c.Name, fold.Tidy(entity.Organization.OrganizationDisplayNames[0].Value))
	}
	return c, nil
}

// servicesIn lists the service providers in a document about one entity or several.
func servicesIn(document []byte) []saml.EntityDescriptor {
	decoder := func() *xml.Decoder {
		d := xml.NewDecoder(bytes.NewReader(document))
		d.CharsetReader = charset.NewReaderLabel
		return d
	}
	var one saml.EntityDescriptor
	var several saml.EntitiesDescriptor
	if decoder().Decode(&one) == nil {
		several.EntityDescriptors = []saml.EntityDescriptor{one}
	} else if decoder().Decode(&several) != nil {
		return nil
	}
	return slices.DeleteFunc(several.EntityDescriptors, func(entity saml.EntityDescriptor) bool { return len(entity.SPSSODescriptors) == 0 })
}

func consumers(role saml.SPSSODescriptor) (all []federation.Consumer) {
	for _, endpoint := range role.AssertionConsumerServices {
		switch consumer := (federation.Consumer{URL: endpoint.Location, Index: endpoint.Index}); {
		case endpoint.Binding != saml.HTTPPostBinding:
		case endpoint.IsDefault != nil && *endpoint.IsDefault:
			all = slices.Insert(all, 0, consumer)
		default:
			all = append(all, consumer)
		}
	}
	return all
}

// certificateOf is a key's certificate in PEM form. One that is damaged is left for Check to refuse.
func certificateOf(key saml.KeyDescriptor) string {
	chain := key.KeyInfo.X509Data.X509Certificates
	if len(chain) == 0 {
		return ""
	}
	raw, _ := base64.StdEncoding.DecodeString(strings.Join(strings.Fields(chain[0].Data), ""))
	return string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: raw}))
}

func isRSA(certificate string) bool {
	parsed, _ := federation.Certificates(certificate)
	return len(parsed) > 0 && parsed[0].PublicKeyAlgorithm == x509.RSA
}
