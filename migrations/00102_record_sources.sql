-- +goose Up

-- A kind of result, or one test, that an organization shows its patients late or never.
CREATE TABLE result_rules (
    id              uuid PRIMARY KEY,
    organization_id uuid NOT NULL REFERENCES organizations,
    kind            text NOT NULL,
    code            text NOT NULL CHECK ((code <> '') = (kind = 'code')),
    withheld        boolean NOT NULL,
    days            integer NOT NULL CHECK (withheld = (days = 0) AND days >= 0),
    UNIQUE (organization_id, kind, code)
);

-- The Patients that the FHIR server had merged into each patient when their record was last let through.
CREATE TABLE server_merges (
    patient_id uuid PRIMARY KEY REFERENCES patients,
    replaced   jsonb NOT NULL
);
