package main

import "vestibule/models"

// feedFlags connect a hospital's systems.
type feedFlags struct {
	HL7  hl7Flags  `embed:""`
	FHIR fhirFlags `embed:""`
}

func (f feedFlags) configure(base *models.Base) (err error) {
	base.RecordServer, err = f.FHIR.server(base)
	return err
}
