#ifndef LINKQ_RANDOM_VARIABLE_H
#define LINKQ_RANDOM_VARIABLE_H

#include "ns3/random-variable-stream.h"

#include <linkq.hpp>

namespace ns3
{

/** A stream whose draws linkq makes from this stream's own uniform numbers, so RngRun and SetStream apply. */
class LinkqRandomVariable : public RandomVariableStream
{
  public:
    static TypeId GetTypeId();
    LinkqRandomVariable();

    /** \return a draw, rounded to the nearest whole number */
    uint32_t GetInteger() override;

  protected:
    linkq::Random m_random;
};

/** Independent draws from a phase-type distribution, given by SetLaw or by the attributes Start and Generator. */
class PhaseTypeRandomVariable : public LinkqRandomVariable
{
  public:
    static TypeId GetTypeId();
    void SetLaw(const linkq::Ph& law);
    double GetValue() override;

  private:
    std::string m_start;
    std::string m_generator;
    std::optional<linkq::Ph> m_law;
};

/** The correlated gaps of a Markovian arrival process, given by SetProcess or by the attributes D0 and D1. */
class MarkovianArrivalRandomVariable : public LinkqRandomVariable
{
  public:
    static TypeId GetTypeId();
    void SetProcess(const linkq::Map& process);
    double GetValue() override;

  private:
    std::string m_d0;
    std::string m_d1;
    std::optional<linkq::Map> m_process;
    uint32_t m_state{0};
};

} // namespace ns3

#endif
