"""What the limits of a rule may depend on: the age and sex of the person recorded."""

from typing import Literal, NamedTuple

Sex = Literal["female", "male"]


class Subject(NamedTuple):
    """Each field is None unless the input or a setting states it."""

    age_years: float | None = None
    sex: Sex | None = None

    def completed_by(self, other: "Subject") -> "Subject":
        """With the other's age and sex where this has none."""
        age_years = other.age_years if self.age_years is None else self.age_years
        return Subject(age_years, self.sex or other.sex)

    def __str__(self) -> str:
        """Such as "female, 67 years" or "male, age not known"."""
        if self == Subject():
            return "age and sex not known"
        age = "age not known" if self.age_years is None else f"{int(self.age_years)} years"
        return f"{self.sex or 'sex not known'}, {age}"
