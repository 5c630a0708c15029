-- +goose Up

-- Each choice of the age from which a parent's access narrows. An organization with no row has 14.
CREATE TABLE adolescent_ages (
    id              uuid PRIMARY KEY,
    organization_id uuid NOT NULL REFERENCES organizations,
    -- 0 is for an organization that is older than the rule: nothing narrows there until it chooses.
    age             smallint NOT NULL CHECK (age = 0 OR age BETWEEN 12 AND 15),
    chosen_by       uuid REFERENCES people CHECK ((chosen_by IS NULL) = (age = 0)),
    chosen_at       timestamptz NOT NULL
);
CREATE INDEX ON adolescent_ages (organization_id);
CREATE TRIGGER kept_for_good BEFORE UPDATE OR DELETE OR TRUNCATE ON adolescent_ages
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

INSERT INTO adolescent_ages (id, organization_id, age, chosen_at)
    SELECT id, id, 0, created_at FROM organizations;

-- The day of narrowing that both people were last given.
ALTER TABLE delegations ADD narrowing_told date;

-- What a delegate may read beyond the usual. The latest row on each basis is in force.
CREATE TABLE allowances (
    delegation_id uuid NOT NULL REFERENCES delegations,
    basis         text NOT NULL CHECK (basis IN ('wish', 'need')),
    revision      integer NOT NULL CHECK (revision > 0),
    parts         jsonb NOT NULL,
    sensitive     boolean NOT NULL,
    decided_by    uuid NOT NULL REFERENCES people,
    decided_at    timestamptz NOT NULL,
    sealed_note   bytea NOT NULL,
    PRIMARY KEY (delegation_id, basis, revision)
);
CREATE TRIGGER kept_for_good BEFORE UPDATE OR DELETE OR TRUNCATE ON allowances
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
