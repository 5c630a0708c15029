-- +goose Up

-- Whether a delegation opens anything is worked out from these facts and the clock.
CREATE TABLE delegations (
    id              uuid PRIMARY KEY,
    organization_id uuid NOT NULL REFERENCES organizations,
    patient_id      uuid NOT NULL REFERENCES patients,
    delegate_id     uuid NOT NULL REFERENCES people CHECK (delegate_id <> patient_id),
    authority       text NOT NULL CHECK (authority IN
        ('parent', 'guardian', 'attorney', 'board_representative', 'relative', 'estate_trustee', 'chosen')),
    kinship         text NOT NULL CHECK ((kinship <> '') = (authority = 'relative')),
    proof           text NOT NULL CHECK ((proof = '') = (authority = 'chosen')),
    parts           jsonb NOT NULL CHECK (jsonb_array_length(parts) > 0),
    last_day        date,
    until_sixteen   boolean NOT NULL CHECK (until_sixteen OR authority <> 'parent'),
    -- Only a patient's own choice of someone verified earlier goes without a check at the desk (P7a).
    check_id        uuid REFERENCES identity_checks CHECK (check_id IS NOT NULL OR authority = 'chosen'),
    granted_by      uuid NOT NULL REFERENCES people CHECK (granted_by <> delegate_id),
    granted_at      timestamptz NOT NULL,
    -- When the delegate redeemed their PIN.
    started_at      timestamptz,
    closed_on       date,
    closed_by       uuid REFERENCES people,
    cause           text NOT NULL CHECK ((cause = '') = (closed_on IS NULL)),
    sealed_reason   bytea
);
CREATE UNIQUE INDEX one_open_delegation ON delegations (delegate_id, patient_id) WHERE closed_on IS NULL;
CREATE INDEX ON delegations (patient_id);
CREATE INDEX ON delegations (delegate_id);
CREATE TRIGGER kept_for_good BEFORE DELETE OR TRUNCATE ON delegations
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

-- A delegation is paused for as long as it has an objection that is not lifted.
CREATE TABLE objections (
    id              uuid PRIMARY KEY,
    delegation_id   uuid NOT NULL REFERENCES delegations,
    source          text NOT NULL CHECK (source IN ('patient', 'other_parent', 'court_order')),
    sealed_note     bytea NOT NULL,
    raised_by       uuid NOT NULL REFERENCES people,
    raised_at       timestamptz NOT NULL,
    lifted_by       uuid REFERENCES people,
    lifted_at       timestamptz CHECK ((lifted_at IS NULL) = (lifted_by IS NULL)),
    sealed_decision bytea
);
CREATE INDEX ON objections (delegation_id);
CREATE TRIGGER kept_for_good BEFORE DELETE OR TRUNCATE ON objections
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

-- The objections that bear on each delegation. One outlives the delegation it was raised against, or
-- giving up access and asking again would be a way round it. Only a court's binds a patient's own choice.
CREATE VIEW objections_against AS
    SELECT g.id AS against, o.*
    FROM delegations g
    JOIN delegations earlier USING (delegate_id, patient_id)
    JOIN objections o ON o.delegation_id = earlier.id
    WHERE earlier.id = g.id OR g.closed_on IS NULL AND (g.authority <> 'chosen' OR o.source = 'court_order');

-- What someone said before coming in. None of it is checked, so none of it refers to a patient,
-- unless a patient made the request for someone they chose.
CREATE TABLE delegation_requests (
    id              uuid PRIMARY KEY,
    organization_id uuid NOT NULL REFERENCES organizations,
    reference_hash  bytea NOT NULL UNIQUE,
    chosen_by       uuid REFERENCES patients,
    sealed          bytea NOT NULL,
    outcome         text NOT NULL CHECK (outcome IN ('waiting', 'completed', 'declined', 'cancelled')),
    made_at         timestamptz NOT NULL,
    expires_at      timestamptz NOT NULL
);
CREATE INDEX ON delegation_requests (organization_id, id) WHERE outcome = 'waiting';
CREATE INDEX ON delegation_requests (chosen_by) WHERE chosen_by IS NOT NULL;
