-- +goose Up

CREATE TABLE organizations (
    id         uuid PRIMARY KEY,
    name       text NOT NULL CHECK (name <> ''),
    domain     text NOT NULL UNIQUE CHECK (domain <> '' AND domain = lower(domain)),
    created_at timestamptz NOT NULL
);

-- A person's id is their anchor: it never changes and is never reused (3.3a).
CREATE TABLE people (
    id          uuid PRIMARY KEY,
    given_name  text NOT NULL,
    middle_name text NOT NULL,
    family_name text NOT NULL,
    birth_date  date,
    email       text NOT NULL,
    phone       text NOT NULL,
    language    text NOT NULL CHECK (language IN ('en', 'fr')),
    level       smallint NOT NULL CHECK (level BETWEEN 0 AND 3),
    created_at  timestamptz NOT NULL
);
CREATE INDEX ON people (birth_date);
CREATE TRIGGER kept_for_good BEFORE DELETE OR TRUNCATE ON people
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

CREATE TABLE patients (
    id                 uuid PRIMARY KEY REFERENCES people,
    organization_id    uuid NOT NULL REFERENCES organizations,
    mrn                text NOT NULL CHECK (mrn <> ''),
    deceased           boolean NOT NULL,
    deceased_on        date CHECK (deceased OR deceased_on IS NULL),
    -- The answers to the phone check, health number included, encrypted.
    sealed_facts       bytea NOT NULL,
    -- What a search compares, folded by the program so that no extension or locale is needed.
    mrn_key            text NOT NULL,
    health_number_hash bytea,
    name_words         tsvector NOT NULL
);
CREATE UNIQUE INDEX one_patient_per_mrn ON patients (organization_id, lower(mrn));
CREATE INDEX ON patients (mrn_key);
CREATE INDEX ON patients (health_number_hash) WHERE health_number_hash IS NOT NULL;
CREATE INDEX ON patients USING gin (name_words);

CREATE TABLE staff_roles (
    id              uuid PRIMARY KEY,
    person_id       uuid NOT NULL REFERENCES people,
    organization_id uuid NOT NULL REFERENCES organizations,
    role            text NOT NULL CHECK (role IN ('clerk', 'registrar', 'sponsor', 'responsible_person',
        'registration_authority', 'help_desk', 'privacy_officer', 'system_administrator', 'clinician')),
    granted_by      uuid REFERENCES people,
    granted_at      timestamptz NOT NULL,
    ended_at        timestamptz
);
CREATE UNIQUE INDEX one_live_role ON staff_roles (person_id, organization_id, role) WHERE ended_at IS NULL;
CREATE INDEX ON staff_roles (person_id);
